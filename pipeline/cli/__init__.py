"""The command line. Each command imports what it needs when it runs, so that `--help` is quick."""

import signal
import sys

import typer

from cocogrid.cli import diff, example, info, models, plot, price, query, report, run, schedule, submit, validate
from cocogrid.cli.console import say
from cocogrid.errors import InputError, RunError

app = typer.Typer(
    help="Sweep contingent convertible bond designs into cubes of yields, fair terms and Solvency II capital.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)

COMMANDS = (
    models.models,
    example.example,
    price.price,
    run.run,
    query.query,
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
    app.command()(command)


def main() -> None:
    # A scheduler's or a container's request to stop then cleans up just as Ctrl-C does.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        app(prog_name="cocogrid")
    except (InputError, RunError, OSError) as error:
        say(f"error: {error}")
        sys.exit(2 if isinstance(error, InputError) else 1)
