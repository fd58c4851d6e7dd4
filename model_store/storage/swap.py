"""Puts a rebuilt store in the place of the old one. After a crash, the next writer finishes the swap.

1. The new store is complete in `.rebuild`, which is renamed `.rebuilt`. From here there is no way but on.
2. The old store's parts move into `.rebuilt/old`, which then becomes `replaced/N`.
3. The new parts move up, and `.rebuilt` goes.

The kept bars, the queue of alerts and a user's own files stay where they are.
"""

import shutil
from itertools import count
from pathlib import Path

from model_store.storage.sealed import sync_folder, write_failure
from stream.errors import StoreError

_BUILDING, _BUILT = ".rebuild", ".rebuilt"
_BESIDE_TABLES = (
    "rejected", "models", "intraday", "journal", "checkpoint.bin", "checkpoint.previous.bin", "sources.json",
    "store.json", "latest",
)  # fmt: skip


def clear_site(store: Path) -> Path:
    """The folder in which to build, rid of whatever an unfinished rebuild left."""
    shutil.rmtree(store / _BUILDING, ignore_errors=True)
    return store / _BUILDING


def is_swapping(store: Path) -> bool:
    return (store / _BUILT).exists()


def refuse_half_swapped(store: Path) -> None:
    if is_swapping(store):
        raise StoreError(f"{store} is being rebuilt. If that was stopped, run the same command again.")


def swap(store: Path) -> Path:
    """Gives the folder that now holds the old store."""
    kept = _next_place(store)
    try:
        (store / _BUILDING / "old").mkdir()
        (store / _BUILDING).replace(store / _BUILT)
        sync_folder(store)
    except OSError as error:
        raise write_failure(store, error) from error
    finish_swap(store)
    return kept


def finish_swap(store: Path) -> None:
    """For the holder of the store's lock."""
    if not is_swapping(store):
        return
    new, old = store / _BUILT, store / _BUILT / "old"
    try:
        if old.exists():
            _move_parts(store, old)
            (store / "replaced").mkdir(exist_ok=True)
            old.replace(_next_place(store))
            sync_folder(new)
        _move_parts(new, store)
        shutil.rmtree(new)
    except OSError as error:
        raise write_failure(store, error) from error


def _move_parts(source: Path, target: Path) -> None:
    from model_store.storage.tables import table_folders

    for name in (*(folder.name for folder in table_folders(source)), *_BESIDE_TABLES):
        if (source / name).exists():
            (source / name).replace(target / name)
    sync_folder(target)


def _next_place(store: Path) -> Path:
    return next(path for n in count(1) if not (path := store / "replaced" / str(n)).exists())
