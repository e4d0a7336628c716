"""The `mse` command. Each command imports the library itself, so that `--help` is instant."""

import errno
import os
import signal
import sys
import warnings
from collections.abc import Callable
from itertools import groupby
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

import mse
from mse.cli import (
    advise,
    assess,
    design,
    fleets,
    lengths,
    monitor,
    ratio,
    report,
    sampling,
    simulate,
    stocks,
    tune,
    uncertainty,
)
from mse.cli.screen import say
from mse.errors import InputError
from mse.findings import collected
from mse.io.output import cause
from mse.memory import collect_garbage_rarely

# Each command with its line in `mse --help`, which has room for 57 characters.
TASKS: dict[str, dict[Callable[..., None], str]] = {
    "Read and assess a stock": {
        stocks.inspect: "Show what a stock's files hold, and check their units.",
        stocks.convert: "Write a stock as CSV tables, Lowestoft files or netCDF.",
        assess.assess: "Fit SAM, SPiCT, XSA or a VPA, and give catch options.",
        advise.advise: "Give catch advice from catches, an index and lengths.",
    },
    "Test harvest rules": {
        assess.init: "Write a first scenario for a stock.",
        simulate.run: "Simulate a scenario, and save the result.",
        tune.reference_points: "Find MSY, Fmsy with its range, and Fp05.",
        tune.tune: "Find the settings of a rule that meet a risk standard.",
    },
    "Use a result": {
        simulate.summary: "Print its criteria, with their Monte Carlo errors.",
        report.report: "Write it as one HTML page, for a meeting.",
        monitor.monitor: "Check new data for exceptional circumstances.",
        simulate.replay: "Simulate one replicate again, in full detail.",
    },
    "Work with samples and logbooks": {
        sampling.catch_at_age: "Estimate the catch at age from market samples.",
        lengths.catch_at_length: "Estimate the catch at length from market samples.",
        lengths.convert_lengths: "Convert tail lengths to total lengths.",
        lengths.length_cohorts: "Estimate numbers and F at length by Jones's method.",
        ratio.ratio_estimate: "Raise sampled ages to a known tonnage.",
        ratio.half_year_cohorts: "Estimate numbers and F by half-year.",
        design.design: "Find the cheapest design of catch sampling.",
        fleets.fishing_power: "Estimate vessels' fishing powers from a logbook.",
    },
    "Find where the uncertainty comes from": {
        uncertainty.elasticities: "Show how much a VPA's results move with each input.",
        uncertainty.propagate: "Carry errors in the inputs through to the TAC.",
    },
}


class _ByTask(TyperGroup):
    """Typer groups commands only in Rich's boxes, which are slow to import."""

    def format_commands(self, ctx: Any, formatter: Any) -> None:
        width = max(map(len, self.commands))
        commands: Any = self.commands.items()
        for task, group in groupby(commands, key=lambda item: item[1].rich_help_panel):
            with formatter.section(task):
                formatter.write_dl([(name.ljust(width), command.short_help) for name, command in group])


app = typer.Typer(
    cls=_ByTask,
    help="Management-strategy evaluation with a real stock assessment in the loop.",
    epilog="Try `mse run north-sea-cod`. `mse COMMAND --help` gives a command's options.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for task, commands in TASKS.items():
    for command, line in commands.items():
        app.command(short_help=line, rich_help_panel=task)(command)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"fishery-mse {mse.__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    pass


def _format_warning(message: Warning | str, category: type[Warning], *_: Any, **__: Any) -> str:
    return f"{category.__name__}: {message}\n"


def main() -> None:
    """Exit with 2 on bad input, 1 on a system error such as a full disk, and 130 when interrupted."""
    collect_garbage_rarely()
    warnings.formatwarning = _format_warning
    # A batch system's stop then cleans up as Ctrl-C does.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    for stream in (sys.stdout, sys.stderr):  # a legacy code page must lose neither a table nor a name
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    try:
        with collected(say):
            try:
                app()
            finally:
                _flush_output()
    except (InputError, OSError) as error:
        print(f"Error: {_in_words(error)}", *getattr(error, "__notes__", ()), file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)


def _flush_output() -> None:
    """The output may be going to a file on a full disk."""
    try:
        sys.stdout.flush()
    except OSError as error:
        # Or Python would try again as it exits, and print an error of its own.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if not isinstance(error, BrokenPipeError):
            raise


def _in_words(error: Exception) -> str:
    """The system's errors come with a number, and often with no remedy."""
    if not isinstance(error, OSError) or error.errno is None:
        return str(error)
    if error.filename is None and error.errno == errno.ENOSPC:
        return f"Could not write the output: {cause(error)}"
    return f"{error.filename}: {error.strerror}." if error.filename else f"{error.strerror}."
