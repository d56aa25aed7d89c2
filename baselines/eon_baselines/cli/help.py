"""The layout of each command's `--help`."""

from collections import defaultdict
from typing import Any

from typer.core import TyperArgument, TyperCommand


class Command(TyperCommand):
    """Plain text, with flags under the headings of their groups and every default in one style."""

    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        arguments = [one for one in self.params if isinstance(one, TyperArgument)]
        names = [_name(one) if one.required else f"[{_name(one)}]" for one in arguments]
        return [*names, "[OPTIONS]"]

    def format_options(self, ctx: Any, formatter: Any) -> None:
        groups = defaultdict(list)
        for parameter in self.get_params(ctx):
            usual = "Arguments" if isinstance(parameter, TyperArgument) else "Options"
            heading = getattr(parameter, "rich_help_panel", None) or usual
            groups[heading].append((_name(parameter), _description(parameter)))
        for heading, rows in groups.items():
            with formatter.section(heading):
                formatter.write_dl(rows)


def _name(parameter: Any) -> str:
    if isinstance(parameter, TyperArgument):
        return str(parameter.metavar)
    flags = ", ".join(sorted([*parameter.opts, *parameter.secondary_opts], key=len))
    return flags if parameter.is_flag else f"{flags} {parameter.metavar}"


def _description(parameter: Any) -> str:
    shown = parameter.show_default
    if not isinstance(shown, str):
        shown = None if isinstance(parameter.default, bool) else parameter.default
    if parameter.required and not isinstance(parameter, TyperArgument):
        return f"{parameter.help} Required."
    return str(parameter.help) if shown is None else f"{parameter.help} Default: {shown}."
