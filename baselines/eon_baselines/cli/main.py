"""Assembles the command, and turns errors and warnings into plain messages."""

import contextlib
import errno
import os
import sys
import warnings
from typing import Annotated, Any, NoReturn

import typer

import eon_gym
from eon_baselines.cli import (
    compiling,
    forest,
    plan,
    render,
    reproduce,
    simulate,
    studies,
    topology,
    train,
)
from eon_baselines.cli.help import Command
from eon_gym import AssumptionWarning, InputError
from eon_gym.errors import printable
from eon_gym.system.terminal import PLAIN_SIGNS

_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)

app = typer.Typer(
    help="Train and compare agents for all-optical multicast in elastic optical networks.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    options_metavar="",
    subcommand_metavar="COMMAND [--help] ...",
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
for command in (
    *(studies.compare, train.train, studies.capacity, simulate.simulate, plan.plan, forest.forest),
    *(topology.topology, render.render, reproduce.reproduce, compiling.compile),
):
    app.command(cls=Command)(command)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"eon-gym {eon_gym.__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    pass


def main(arguments: list[str] | None = None) -> None:
    """Run the `eon-gym` command, which exits with 2 on bad input and with 130 on Ctrl-C."""
    usual, shown = warnings.showwarning, set[str]()

    def show(message: Warning | str, category: type[Warning], *where: Any, **more: Any) -> None:
        if not issubclass(category, AssumptionWarning):
            usual(message, category, *where, **more)
        elif str(message) not in shown:  # one command may run many studies
            shown.add(str(message))
            print(f"warning: {printable(str(message))}", file=sys.stderr)

    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors=PLAIN_SIGNS)
    with warnings.catch_warnings(action="always", category=AssumptionWarning):
        warnings.showwarning = show
        try:
            try:
                app(arguments, prog_name="eon-gym")
            finally:
                sys.stdout.flush()
        except InputError as error:
            _fail(error)
        except MemoryError:
            _fail("Memory ran out. Try fewer jobs, or a smaller network.")
        except OSError as error:
            if _is_broken_pipe(error):
                _drop_output()
                sys.exit(141)
            if error.errno not in _NO_ROOM:
                raise
            _drop_output()
            _fail(f"{error.filename or 'The output'} cannot be written ({error.strerror}).")


def _is_broken_pipe(error: OSError) -> bool:
    """Return whether the output's reader has gone, which Windows calls an invalid argument."""
    if sys.platform == "win32" and error.errno == errno.EINVAL:
        return error.filename is None and not sys.stdout.isatty()
    return isinstance(error, BrokenPipeError)


def _fail(cause: object) -> NoReturn:
    print(f"error: {printable(str(cause))}", file=sys.stderr)
    sys.exit(2)


def _drop_output() -> None:
    """Discard standard output, which Python would try to flush again as it exits."""
    with contextlib.suppress(OSError):
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
