"""The commands that find reference points and tune a procedure."""

import logging
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import typer

import mse
from mse.cli.options import Assignments, Plots, is_given, option, parse_assignments, parse_pairs, passed_on
from mse.cli.saving import Destinations
from mse.cli.screen import saying_if_stopped
from mse.cli.simulate import Jobs, Replicates, Seed, Source

# The exit status of a tuning that has no solution.
_UNSOLVED = 3


def reference_points(
    source: Source,
    assignments: Assignments = None,
    out: Annotated[Path | None, option("FILE.nc", "Save the points and curves.")] = None,
    plots: Plots = None,
) -> None:
    """Print equilibrium MSY, stochastic Fmsy, Fp05 and proxies. --set framework=ices adds ICES's table.

    --set takes the scenario's keys, and the scan's own: grid, btrigger, ssb_basis, f_cv, f_phi, ssb_cv,
    ssb_phi, yield_of, spr, years, kept_years, replicates and seed. ICES's procedure also takes blim_type,
    sigma_ssb, bpa, btrigger_in_force, flim_curve and sigma_f.
    """
    from mse.search.ices.settings import PointSettings
    from mse.search.reference_plots import reference_text
    from mse.search.reference_points import KIND
    from mse.search.scan_inputs import warn_of_unused

    settings = parse_assignments(assignments)
    scan = {key: settings.pop(key) for key in PointSettings.model_fields if key in settings}
    scenario = mse.load_scenario(source, settings)
    warn_of_unused(settings, scenario, scan)
    files = Destinations(KIND, out, plots, "mse.search.reference_plots:standard_plots")
    points = mse.reference_points(scenario, **scan)
    files.save(points, reference_text(points))


def tune(
    context: typer.Context,
    source: Source,
    vary: Annotated[list[str], option("KEY=LOW:HIGH", "A setting to tune, and its bounds. May be repeated.")],
    criterion: Annotated[
        str, option("NAME", "The criterion with a target, in place of any standards.")
    ] = "prob3",
    target: Annotated[float, option("X", "Highest value allowed for the criterion.")] = 0.05,
    at_least: Annotated[
        bool, typer.Option("--at-least", help="The target is the lowest value allowed.")
    ] = False,
    window: Annotated[
        str,
        typer.Option(
            metavar="NAME", help="A window of the scenario. Default after format 1: long.", show_default=False
        ),
    ] = "all",
    weighted: Annotated[
        bool, typer.Option("--weighted", help="The target is for the weighted set, not for each model.")
    ] = False,
    maximise: Annotated[str, option("NAME", "Criterion that ranks the solutions.")] = "mean_catch",
    exact: Annotated[
        bool, typer.Option("--exact", help="Give the value that just meets the target, not the best one.")
    ] = False,
    procedure: Annotated[str | None, option("NAME", "The procedure to tune.")] = None,
    method: Annotated[
        str | None, option("NAME", "grid or optimiser. Default: the grid, unless it would be slow.")
    ] = None,
    points: Annotated[int, option("N", "Number of values in the grid's first scan.")] = 9,
    rounds: Annotated[int, option("N", "Number of finer scans.")] = 3,
    replicates: Replicates = None,
    seed: Seed = None,
    jobs: Jobs = None,
    assignments: Assignments = None,
    out: Annotated[Path | None, option("FILE.nc", "Save every point tried.")] = None,
) -> None:
    """Find the settings with the highest catch that meet a target, and confirm them on fresh draws."""
    settings = passed_on(locals(), "context", "source", "vary", "assignments")
    for name in ("criterion", "target", "window"):
        if not is_given(context, name):
            del settings[name]
    bounds = parse_pairs("--vary", vary, "KEY=LOW:HIGH", "ftarget=0.1:0.8", _bounds)
    scenario = mse.load_scenario(source, parse_assignments(assignments))
    journal = "." if out is None and os.access(".", os.W_OK) else None
    with _showing_progress() as progress:
        tuning = mse.tune(scenario, bounds, out=out, journal=journal, progress=progress, **settings)
    print(f"{scenario.name}, {tuning.attrs['procedure']}: {tuning.sizes['point']} points tried")
    print(tuning.attrs["message"])
    if out:
        print(f"Saved {out}")
    if tuning.attrs["outcome"] != "solved":
        raise typer.Exit(_UNSOLVED)


@contextmanager
def _showing_progress() -> Iterator[Callable[[int], None]]:
    """A count on a terminal, and the optimiser's line for each point, which a log file gets too."""
    from rich.console import Console

    log = logging.getLogger("mse.tuning")
    with Console(stderr=True).status("Tuning") as status, saying_if_stopped():
        log.addHandler(handler := logging.StreamHandler(sys.stderr))
        log.setLevel(logging.INFO)
        try:
            yield lambda tried: status.update(f"Tuning: {tried} points tried")
        finally:
            log.removeHandler(handler)


def _bounds(text: str) -> tuple[float, float]:
    low, high = map(float, text.split(":"))
    return low, high
