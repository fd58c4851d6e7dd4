"""The commands' options: settings dataclasses as flags, JUMPWATCH_* variables and keys of the TOML file."""

import dataclasses
import functools
import inspect
import keyword
import os
from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from typing import Annotated, Any, get_args

import typer

from jumpwatch.cli.help import help_all_option
from jumpwatch.settings.commands import StoreSettings
from jumpwatch.settings.file import read_config
from stream.support.flags import Setting, declared

Command = Callable[..., None]

_HELP_ORDER = (
    "demo", "replay", "run", "serve", "publish", "bars", "business_time", "simulate", "fit", "models",
    "backtest", "brief", "report", "export", "prune", "calibrate", "preview", "alerts", "test_alert",
)  # fmt: skip
_FOUND = [path.stem for path in sorted(Path(__file__).with_name("commands").glob("[a-z]*.py"))]

# Each is a function in the module of its name.
COMMANDS = tuple(name for name in dict.fromkeys([*_HELP_ORDER, *_FOUND]) if name in _FOUND)


def find_command(name: str) -> Command:
    return getattr(import_module(f"jumpwatch.cli.commands.{name}"), name)


def all_settings() -> dict[str, Any]:
    """The type of every setting of every command, by key: one file serves them all."""
    groups = {group for name in COMMANDS for group in _groups(find_command(name)).values()}
    return {s.key: s.kind for group in groups for s in declared(group).values()}


def _groups(command: Command) -> dict[str, type]:
    kinds = {name: p.annotation for name, p in inspect.signature(command, eval_str=True).parameters.items()}
    return {
        name: kind
        for name, kind in kinds.items()
        if isinstance(kind, type) and dataclasses.is_dataclass(kind)
    }


def with_settings(command: Command) -> Command:
    """Replace each parameter annotated with a settings dataclass by one option per field."""
    parameters, groups, title = [], _groups(command), command.__name__.replace("_", "-")
    for parameter in inspect.signature(command, eval_str=True).parameters.values():
        if group := groups.get(parameter.name):
            parameters += [_option(setting, title) for setting in declared(group).values()]
        else:
            parameters.append(parameter.replace(kind=parameter.KEYWORD_ONLY))
    parameters.append(_parameter("config", Path | None, None, _config_option()))
    parameters.append(_parameter("help_all", bool, False, help_all_option()))
    # Typer fills in only one context, so the command's own serves us too.
    own = next((p.name for p in parameters if p.annotation is typer.Context), None)
    if own is None:
        parameters.append(
            inspect.Parameter("context", inspect.Parameter.KEYWORD_ONLY, annotation=typer.Context)
        )

    @functools.wraps(command)
    def run(**values: Any) -> None:
        del values["config"], values["help_all"]
        context = values[own] if own else values.pop("context")
        chosen = {group: _take(group, values, context) for group in groups.values()}
        if (store := chosen.get(StoreSettings, {}).get("store")) and os.path.exists(store):
            from jumpwatch.settings.remembered import completed

            chosen = completed(chosen, store, values.get("files") or ())
        built = {name: group(**chosen[group]) for name, group in groups.items()}
        command(**values, **built)

    run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {p.name: p.annotation for p in parameters}
    return run


def _name(key: str) -> str:
    return f"{key}_" if keyword.iskeyword(key) else key


def _parameter(name: str, kind: Any, default: Any, option: Any) -> inspect.Parameter:
    annotation = Annotated[kind, option]
    return inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=annotation)


def _option(setting: Setting, command: str) -> inspect.Parameter:
    kind, default, flag = setting.kind, setting.default, setting.flag
    if setting.is_repeated:
        kind, default = list[get_args(kind)[0]], list(default)  # type: ignore[misc]
    option = typer.Option(
        f"{flag}/--no{flag[1:]}" if default is True else flag,
        help=setting.help,
        envvar=f"JUMPWATCH_{setting.key.upper()}",
        hidden=setting.common is not True and command not in (setting.common or ()),
        rich_help_panel=setting.section,
    )
    return _parameter(_name(setting.key), kind, default, option)


def _take(group: type, values: dict[str, Any], context: typer.Context) -> dict[str, Any]:
    """Take a group's options out of `values`. Gives those that came from a flag, a variable or the file."""
    taken = {}
    for setting in declared(group).values():
        value = values.pop(_name(setting.key))
        if _is_given(context, setting):
            taken[setting.name] = tuple(value or ()) if setting.is_repeated else value
    return taken


def given(context: typer.Context, settings: Any) -> dict[str, Any]:
    """Those of the settings that came from a flag, a variable or the file."""
    return {
        name: getattr(settings, name) for name, s in declared(type(settings)).items() if _is_given(context, s)
    }


def _is_given(context: typer.Context, setting: Setting) -> bool:
    source = context.get_parameter_source(_name(setting.key))
    return source is not None and source.name != "DEFAULT"


def _config_option() -> Any:
    def load(context: typer.Context, path: Path | None) -> Path | None:
        if path is not None:
            context.default_map = {
                _name(key): value for key, value in read_config(path, all_settings()).items()
            }
        return path

    return typer.Option(
        "--config",
        help="A TOML file of settings.",
        envvar="JUMPWATCH_CONFIG",
        is_eager=True,
        callback=load,
    )
