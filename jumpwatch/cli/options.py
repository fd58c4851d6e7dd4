"""The commands' options: settings dataclasses as flags, JUMPWATCH_* variables and keys of the TOML file."""

import dataclasses
import functools
import inspect
import keyword
import os
import re
from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from typing import Annotated, Any, get_args, get_origin, get_type_hints

import typer

from jumpwatch.settings.commands import StoreSettings
from jumpwatch.settings.file import read_config

Command = Callable[..., None]

_HELP_ORDER = (
    "demo", "replay", "run", "serve", "publish", "bars", "business_time", "simulate", "fit", "models",
    "backtest", "report", "export", "prune", "calibrate", "alerts", "test_alert",
)  # fmt: skip
_FOUND = [path.stem for path in sorted(Path(__file__).with_name("commands").glob("[a-z]*.py"))]

# Each is a function in the module of its name.
COMMANDS = tuple(name for name in dict.fromkeys([*_HELP_ORDER, *_FOUND]) if name in _FOUND)

_hints = functools.cache(get_type_hints)


def find_command(name: str) -> Command:
    return getattr(import_module(f"jumpwatch.cli.commands.{name}"), name)


def all_settings() -> dict[str, Any]:
    """The type of every setting of every command, by key: one file serves them all."""
    groups = {group for name in COMMANDS for group in _groups(find_command(name)).values()}
    return {_key(f): _hints(group)[f.name] for group in groups for f in dataclasses.fields(group)}


def _groups(command: Command) -> dict[str, type]:
    kinds = {name: p.annotation for name, p in inspect.signature(command, eval_str=True).parameters.items()}
    return {
        name: kind
        for name, kind in kinds.items()
        if isinstance(kind, type) and dataclasses.is_dataclass(kind)
    }


def with_settings(command: Command) -> Command:
    """Replace each parameter annotated with a settings dataclass by one option per field."""
    parameters, groups = [], _groups(command)
    for parameter in inspect.signature(command, eval_str=True).parameters.values():
        if group := groups.get(parameter.name):
            parameters += [_option(group, field) for field in dataclasses.fields(group)]
        else:
            parameters.append(parameter.replace(kind=parameter.KEYWORD_ONLY))
    parameters.append(_parameter("config", Path | None, None, _config_option()))
    # Typer fills in only one context, so the command's own serves us too.
    own = next((p.name for p in parameters if p.annotation is typer.Context), None)
    if own is None:
        parameters.append(
            inspect.Parameter("context", inspect.Parameter.KEYWORD_ONLY, annotation=typer.Context)
        )

    @functools.wraps(command)
    def run(**values: Any) -> None:
        del values["config"]
        context = values[own] if own else values.pop("context")
        given = {group: _take(group, values, context) for group in groups.values()}
        if (store := given.get(StoreSettings, {}).get("store")) and os.path.exists(store):
            from jumpwatch.settings.remembered import completed

            given = completed(given, store, values.get("files") or ())
        built = {name: group(**given[group]) for name, group in groups.items()}
        command(**values, **built)

    run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {p.name: p.annotation for p in parameters}
    return run


def _key(field: dataclasses.Field[Any]) -> str:
    return str(field.metadata["flag"] or field.name).replace("-", "_")


def _name(key: str) -> str:
    return f"{key}_" if keyword.iskeyword(key) else key


def _parameter(name: str, kind: Any, default: Any, option: Any) -> inspect.Parameter:
    annotation = Annotated[kind, option]
    return inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=annotation)


def _option(group: type, field: dataclasses.Field[Any]) -> inspect.Parameter:
    key, kind, default = _key(field), _hints(group)[field.name], field.default
    if get_origin(kind) is tuple:
        kind, default = list[get_args(kind)[0]], list(default)  # type: ignore[misc,arg-type]
    flag, title = key.replace("_", "-"), group.__name__.removesuffix("Settings").removesuffix("Options")
    option = typer.Option(
        f"--{flag}/--no-{flag}" if default is True else f"--{flag}",
        help=field.metadata["help"],
        envvar=f"JUMPWATCH_{key.upper()}",
        show_envvar=False,
        show_default=default not in (None, []),
        rich_help_panel=re.sub(r"\B[A-Z]", lambda capital: f" {capital[0].lower()}", title),
    )
    return _parameter(_name(key), kind, default, option)


def _take(group: type, values: dict[str, Any], context: typer.Context) -> dict[str, Any]:
    """Take a group's options out of `values`. Gives those that came from a flag, a variable or the file."""
    given = {}
    for field in dataclasses.fields(group):
        name = _name(_key(field))
        value, source = values.pop(name), context.get_parameter_source(name)
        if source is not None and source.name != "DEFAULT":
            given[field.name] = tuple(value or ()) if isinstance(field.default, tuple) else value
    return given


def _config_option() -> Any:
    def load(context: typer.Context, path: Path | None) -> Path | None:
        if path is not None:
            context.default_map = {
                _name(key): value for key, value in read_config(path, all_settings()).items()
            }
        return path

    return typer.Option(
        "--config",
        help="A TOML file of settings. Flags win over JUMPWATCH_* variables, and those over the file.",
        envvar="JUMPWATCH_CONFIG",
        show_envvar=False,
        is_eager=True,
        callback=load,
    )
