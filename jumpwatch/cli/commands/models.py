"""jumpwatch models"""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from jumpwatch.cli.daily_options import StoreOption
from jumpwatch.cli.tables import number, print_table
from jumpwatch.running.console import console
from stream.errors import InputError

if TYPE_CHECKING:
    from model_store.forecasting.versions import ModelVersion, VersionSummary

_ACTIONS = ("list", "show", "pin", "unpin", "rollback")
_NEWEST = 10
_FIGURES = {"n_days": ".0f", "r_squared": ".3f", "qlike": ".4f", "failed": ".0f"}


def models(
    context: typer.Context,
    words: Annotated[
        list[str] | None,
        typer.Argument(metavar="[list|show|pin|unpin|rollback] [STORE] [VERSION]", show_default=False),
    ] = None,
    store: StoreOption = None,
    only_model: Annotated[str | None, typer.Option("--model", help="Only this model.")] = None,
    only_horizon: Annotated[int | None, typer.Option("--horizon", help="Only this horizon.")] = None,
    ticker: Annotated[str | None, typer.Option("--symbol", help="With show: this ticker's own fit.")] = None,
    everything: Annotated[
        bool, typer.Option("--all", help=f"List all, not the newest {_NEWEST} of each.")
    ] = False,
) -> None:
    """List, show, pin and roll back a store's model versions. Without a store, list the models.

    jumpwatch models list out
    jumpwatch models rollback out
    """
    from model_store.forecasting import pins
    from model_store.forecasting.versions import list_versions, load_version
    from model_store.har.names import canonical_model
    from model_store.storage.store import read_info

    configured, declarations = map((context.default_map or {}).get, ("store", "declare"))
    action, path, name = _understand(words or [], store or (configured and Path(configured)))
    if path is None or path.is_file():
        if action != "list":
            raise InputError(
                f"`models {action}` needs a store. For a file, `jumpwatch fit` prints coefficients."
            )
        return _list_family(path, declarations or [])
    stored = read_info(path).forecast
    out, model = console(), only_model and canonical_model(only_model, stored["models"])
    versions = pins.matching(list_versions(path), model, only_horizon)
    if action == "pin" and not name:
        raise InputError("Name the version to pin: `jumpwatch models pin STORE VERSION`.")
    if action in ("pin", "rollback"):
        for version in [pins.pin_version(path, name)] if name else pins.roll_back(path, model, only_horizon):
            out.print(
                f"Pinned {version.id}. It serves from the next close until `models unpin`.", soft_wrap=True
            )
    elif action == "unpin":
        named = pins.find_version(versions, name) if name else None
        freed = pins.unpin_versions(path, *((named.model, named.horizon) if named else (model, only_horizon)))
        out.print(f"Unpinned {', '.join(freed)}." if freed else "Nothing was pinned.", soft_wrap=True)
    elif not versions:
        out.print(f"{path} has no such model version yet.", soft_wrap=True)
    elif action == "show" or name:
        for version in [pins.find_version(versions, name)] if name else pins.serving(path, versions).values():
            _show(load_version(path, version.id), ticker)
    else:
        _list(path, versions, everything)
        for formula in stored.get("declarations", ()):
            out.print(formula, soft_wrap=True)


def _understand(words: list[str], store: Path | None) -> tuple[str, Path | None, str | None]:
    """The action, the store and the version, in whatever order they were given."""
    rest = list(words)
    action = next((word for word in rest if word in _ACTIONS), "list")
    if action in rest:
        rest.remove(action)
    if place := next((word for word in rest if Path(word).exists()), None):
        rest.remove(place)
        store = Path(place)
    if rest and store is None:
        raise InputError(f"{rest[0]!r} is neither a store nor one of: {', '.join(_ACTIONS)}.")
    if len(rest) > 1:
        raise InputError(f"{rest[0]!r} and {rest[1]!r}: give one version, and one of: {', '.join(_ACTIONS)}.")
    return action, store, rest[0] if rest else None


def _list_family(file: Path | None, declarations: Sequence[str]) -> None:
    from model_store.daily.measures import read_daily
    from model_store.har.family import HAR_V_J, MODELS
    from model_store.har.formula import read_formula

    known = MODELS | {model.name: model for model in map(read_formula, declarations)}
    daily = file and read_daily(file, [name for model in known.values() for name in model.required])
    rows = [
        [
            name,
            ", ".join(daily.lacks(model.required) if daily else model.required),
            " + ".join(model.term_names[1:]),
        ]
        for name, model in known.items()
    ]
    rows[0][2] = "from whatever columns there are"
    rows.append([HAR_V_J, "" if daily else "rv", "log-HAR with jumps in volatility and GARCH errors"])
    title, middle = (f"Models for {file}", "lacks") if file else ("Models", "needs")
    print_table(title, ["model", middle, "terms"], rows, text_columns=3)


def _list(store: Path, versions: Sequence["VersionSummary"], everything: bool) -> None:
    from model_store.forecasting.pins import matching, serving
    from model_store.forecasting.versions import read_pins

    pinned = {version.id for version in read_pins(store)}
    for (model, horizon), current in sorted(serving(store, versions).items()):
        line = matching(versions, model, horizon)
        shown = [v for v in line if everything or v is current or v.date >= line[-_NEWEST:][0].date]
        rows = [
            [
                v.id, str(v.date), v.source, "pinned" if v.id in pinned else "serving" * (v is current),
                f"{v.n_tickers:,}", *(number(v.diagnostics[name], form) for name, form in _FIGURES.items()),
            ]
            for v in shown
        ]  # fmt: skip
        count = (
            f"{len(line):,}" if len(shown) == len(line) else f"{len(shown)} of {len(line):,}; --all lists all"
        )
        header = ["version", "fitted", "source", "state", "own fits", "days", "R2", "QLIKE", "failed"]
        print_table(f"{model}, horizon {horizon} ({count})", header, rows, text_columns=4)
        console().print()


def _show(version: "ModelVersion", symbol: str | None) -> None:
    import numpy as np

    out, (terms, fits) = console(), version.fits_of(symbol)
    own = terms is version.terms
    whose = (symbol or f"{len(fits):,} own fits") if own else "the pool" if fits.n_days[0] else "the prior"
    points = {"median": 50, "5%": 5, "95%": 95} if len(fits) > 1 else {"value": 50}
    figures = dict(zip(terms, fits.coefficients.T, strict=True))
    if fits.n_days.max():
        figures |= {"days": fits.n_days, "R2": fits.r_squared, "QLIKE": fits.qlike}
    figures |= dict(zip(("5% error", "95% error"), fits.error_quantiles.T, strict=True))
    rows = [
        [name, *(number(np.percentile(v, p), ".6g") for p in points.values())] for name, v in figures.items()
    ]
    print_table(f"{version.id}, fitted at the close of {version.date}: {whose}", ["", *points], rows)
    if fits.n_days.max():
        first, last = np.array([fits.window.min(), fits.window.max()]).astype("datetime64[D]")
        out.print(f"Window: {first} to {last}, of at most {version.window} days.")
    if version.failed:
        out.print(f"The new fit was refused for: {', '.join(version.failed)}.", soft_wrap=True)
    out.print()
