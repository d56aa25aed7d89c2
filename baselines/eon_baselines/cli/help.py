"""The layout of each command's `--help`, and its answer to an unknown flag."""

import difflib
from collections import defaultdict
from typing import Any

from typer._click.exceptions import NoSuchOption
from typer.core import TyperArgument, TyperCommand

from eon_gym.settings.fields import TYPO_LIKENESS
from eon_gym.settings.other_simulators import answer_for


class Command(TyperCommand):
    """This command prints plain help, with its flags grouped under headings."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        """Parse the arguments, and replace Typer's loose guesses at an unknown flag with ours."""
        try:
            return super().parse_args(ctx, args)
        except NoSuchOption as error:
            error.possibilities = None
            if advice := _advice(error.option_name, self.get_params(ctx)):
                error.message += f". {advice}"
            raise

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


def _advice(unknown: str, parameters: list[Any]) -> str:
    """Return advice for another simulator's flag or a likely typo, and "" for any other."""
    flags = [flag for one in parameters for flag in (*one.opts, *one.secondary_opts)]
    names = [flag[2:] for flag in flags if flag.startswith("--")]
    close = difflib.get_close_matches(unknown.lstrip("-").lower(), names, 1, TYPO_LIKENESS)
    return answer_for(unknown) or (f"Did you mean --{close[0]}?" if close else "")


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
