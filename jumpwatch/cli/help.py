"""A command's help: a screen of what most people need, and under --help-all every flag by section."""

import inspect
import textwrap
from pathlib import Path
from types import NoneType
from typing import Any, Literal, get_args, get_origin

import typer
from typer.core import TyperCommand

from stream.support.flags import Settings

_PLACEHOLDERS = {int: "N", float: "X", str: "TEXT", Path: "PATH"}
_FLAG_COLUMNS = 22
_EVERYTHING = "jumpwatch.help_all"  # in the context's `meta`


def help_all_option() -> Any:
    def show(context: typer.Context, asked: bool) -> None:
        if asked:
            context.meta[_EVERYTHING] = True
            print(context.get_help())
            raise typer.Exit

    return typer.Option("--help-all", is_eager=True, callback=show)


class HelpfulCommand(TyperCommand):
    """Its docstring is a summary and then examples. An option that is `hidden` is left to --help-all."""

    def format_help(self, ctx: Any, formatter: Any) -> None:
        everything = ctx.meta.get(_EVERYTHING, False)
        summary, _, examples = inspect.cleandoc(self.help or "").partition("\n\n")
        self.format_usage(ctx, formatter)
        formatter.write_paragraph()
        formatter.write_text(summary)
        if examples:
            formatter.write(f"\n{textwrap.indent(textwrap.dedent(examples), '  ')}\n")

        assert self.callback is not None
        kinds = inspect.signature(self.callback).parameters
        parameters: list[Any] = [p for p in self.params if getattr(p, "help", None)]
        sections: dict[str, list[tuple[str, str]]] = {Settings.section: []}
        for parameter in sorted(parameters, key=lambda p: p.param_type_name != "argument"):
            if everything or not parameter.hidden:
                section = (everything and parameter.rich_help_panel) or Settings.section
                kind = get_args(kinds[parameter.name].annotation)[0]
                sections.setdefault(section, []).append(_described(parameter, kind))
        for title, rows in sections.items():
            with formatter.section(title):
                formatter.write_dl(rows, col_max=_FLAG_COLUMNS)

        if everything:
            formatter.write_paragraph()
            formatter.write_text(
                "A setting such as --bar-label is also the variable JUMPWATCH_BAR_LABEL, and the key "
                "bar_label in the file of --config. Flags win over variables, and those over the file."
            )
        elif any(p.hidden for p in parameters):
            formatter.write_paragraph()
            formatter.write_text(f"All {sum(p.opts[0][0] == '-' for p in parameters)} flags: --help-all")


def _described(parameter: Any, kind: Any) -> tuple[str, str]:
    if parameter.param_type_name == "argument":
        return parameter.name.upper(), parameter.help
    if NoneType in get_args(kind):
        kind = get_args(kind)[0]
    if is_repeated := get_origin(kind) is list:
        kind = get_args(kind)[0]
    value = "|".join(get_args(kind)) if get_origin(kind) is Literal else _PLACEHOLDERS.get(kind, "")
    flags = f"{', '.join([*parameter.opts, *parameter.secondary_opts])} {value}{'...' * is_repeated}"
    default = parameter.default
    if parameter.required:
        note = "[required]"
    elif default is None or default is False or default == []:
        note = ""
    else:
        note = f"[{'on' if default is True else ', '.join(map(str, default)) if is_repeated else default}]"
    return flags.strip(), f"{parameter.help} {note}".strip()
