"""jumpwatch alerts"""

import datetime as dt
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from jumpwatch.cli.daily_options import StoreOption
from stream.errors import InputError

if TYPE_CHECKING:
    from consumers.outlets.messages.state.queue import Queued

_ACTIONS = ("list", "retry", "drop")


def alerts(
    context: typer.Context,
    words: Annotated[
        list[str] | None, typer.Argument(metavar="[list|retry|drop] [STORE] [NUMBER]...", show_default=False)
    ] = None,
    store: StoreOption = None,
    receiver: Annotated[str | None, typer.Option(help="Only this receiver's messages.")] = None,
    everything: Annotated[
        bool, typer.Option("--all", help="Retry or drop the waiting messages too, not only those set aside.")
    ] = False,
) -> None:
    """List the messages not yet delivered; retry or drop those that a receiver refused.

    jumpwatch alerts out
    jumpwatch alerts retry out
    """
    from consumers.outlets.messages.state.database import Database, queue_path
    from consumers.outlets.messages.state.queue import Queue
    from consumers.signals.words import count

    action, path, numbers = _understand(words or [], store or (context.default_map or {}).get("store"))
    if not queue_path(path).exists():
        return typer.echo(f"{path} has no alert queue: no run on it has had a receiver.")
    with closing(Database(queue_path(path))) as database:
        queue = Queue(database)
        found = [queued for queued in queue.everything() if receiver in (None, queued.receiver)]
        if missing := numbers - {queued.number for queued in found}:
            raise InputError(f"There is no message {min(missing)}; `jumpwatch alerts {path}` lists them.")
        found = [queued for queued in found if not numbers or queued.number in numbers]
        if action == "list":
            return typer.echo("\n".join(map(_describe, found)) or "No message is waiting or set aside.")
        chosen = [queued.number for queued in found if numbers or everything or queued.is_set_aside]
        if action == "drop":
            queue.drop(chosen)
            typer.echo(f"Dropped {count(len(chosen), 'message')}.")
        else:
            queue.retry(chosen)
            typer.echo(
                f"Queued {count(len(chosen), 'message')} again, for the monitor on this store to send."
            )


def _understand(words: list[str], store: Path | str | None) -> tuple[str, Path, set[int]]:
    action, rest = (words[0], words[1:]) if words and words[0] in _ACTIONS else ("list", words)
    if rest and (not rest[0].isdecimal() or (store is None and Path(rest[0]).is_dir())):
        store, *rest = rest
    if store is None:
        raise InputError("Name the store: `jumpwatch alerts [list|retry|drop] STORE`.")
    if not Path(store).is_dir():
        raise InputError(f"{str(store)!r} is neither a store nor one of: {', '.join(_ACTIONS)}.")
    if wrong := [word for word in rest if not word.isdecimal()]:
        raise InputError(f"{wrong[0]!r} is no message number. Write: [list|retry|drop] STORE [NUMBER]...")
    return action, Path(store), set(map(int, rest))


def _describe(queued: "Queued") -> str:
    since = dt.datetime.fromtimestamp(queued.at, dt.UTC)
    title = f"{'(edit) ' if queued.message.edits else ''}{queued.message.title}"
    state = "set aside" if queued.is_set_aside else "waiting"
    reason = f": {queued.reason}" if queued.reason else ""
    return (
        f"{queued.number:>5}  {queued.receiver}  {since:%Y-%m-%d %H:%M} UTC  {title}\n       {state}{reason}"
    )
