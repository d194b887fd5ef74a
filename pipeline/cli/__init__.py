"""The command line. Each command imports what it needs when it runs, so that `--help` is quick."""

import atexit
import gc
import io
import signal
import sys
from typing import Annotated

import typer

import cocogrid
from cocogrid.cli import (
    diff,
    example,
    history,
    info,
    models,
    plot,
    price,
    query,
    report,
    run,
    schedule,
    sensitivity,
    submit,
    validate,
)
from cocogrid.cli.console import say, show_line
from cocogrid.cli.notices import with_notices
from cocogrid.core.errors import InputError, RunError

app = typer.Typer(
    help="Sweep contingent convertible bond designs into cubes of yields, fair terms and Solvency II capital.",
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)

COMMANDS = (
    models.models,
    example.example,
    price.price,
    run.run,
    query.query,
    sensitivity.sensitivity,
    history.history,
    plot.plot,
    report.report,
    diff.diff,
    info.info,
    info.verify,
    schedule.schedule,
    submit.submit,
    validate.validate,
)
for command in COMMANDS:
    app.command()(with_notices(command))


def _show_version(asked: bool) -> None:
    if asked:
        show_line(f"cocogrid {cocogrid.__version__}")
        raise typer.Exit


@app.callback()
def _common(
    version: Annotated[bool, typer.Option("--version", callback=_show_version, help="Show the version.")] = False,
) -> None:
    """Only holds the options that come before a command."""


def main() -> None:
    # Looking for cycles among the libraries' objects, as they load and at exit, would be a quarter of a short command.
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)
    # A scheduler's or a container's request to stop then cleans up just as Ctrl-C does.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A label may be beyond the terminal's encoding, and a closed pipe must fail where typer handles it.
        sys.stdout.reconfigure(errors="backslashreplace", line_buffering=True)
    try:
        app(prog_name="cocogrid")
    except (InputError, RunError, OSError) as error:
        cause = f"{error.filename}: {error.strerror}" if isinstance(error, OSError) and error.filename else error
        say(f"error: {cause}")
        sys.exit(2 if isinstance(error, InputError) else 1)
