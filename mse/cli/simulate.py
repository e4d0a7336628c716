"""The commands that run a scenario and read its result."""

import sys
from pathlib import Path
from typing import Annotated

import typer

import mse
from mse.cli.options import Assignments, Plots, option, parse_assignments, passed_on
from mse.cli.saving import Destinations
from mse.cli.screen import folded, labelled, say, saying_if_stopped, typed
from mse.errors import InputError
from mse.findings import collected, from_attributes, give
from mse.io.output import file_name, is_among

Source = Annotated[
    str, typer.Argument(metavar="SCENARIO", help="A TOML file or a bundled name, such as north-sea-cod.")
]
Replicates = Annotated[int | None, option("N", "Number of replicates.")]
Years = Annotated[int | None, option("N", "Number of projected years.")]
Seed = Annotated[int | None, option("N", "Random seed.")]
Jobs = Annotated[int | None, option("N", "Worker processes. Default: all cores.")]
ResultFile = Annotated[Path, typer.Argument(metavar="FILE.nc", help="A file that `mse run` wrote.")]


def run(
    source: Source,
    only_procedures: Annotated[
        list[str] | None, option("NAME", "Run only this procedure. May be repeated.", "--procedure")
    ] = None,
    only_operating_models: Annotated[
        list[str] | None,
        option("NAME", "Run only this model of a set. May be repeated.", "--operating-model"),
    ] = None,
    replicates: Replicates = None,
    years: Years = None,
    seed: Seed = None,
    jobs: Jobs = None,
    assignments: Assignments = None,
    out: Annotated[Path | None, option("FILE.nc", "Default: the scenario's name.")] = None,
    plots: Plots = None,
    scheduler: Annotated[str | None, option("ADDRESS", "Run on this Dask cluster.")] = None,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Check it and print its size. Load no code.")
    ] = False,
) -> None:
    """Run a scenario, save the result and print its chief criteria. A stopped run resumes where it was."""
    run_settings = passed_on(locals(), "source", "assignments", "scheduler", "dry_run")
    from mse.execution.plan import make_plan
    from mse.execution.resources import describe_size
    from mse.execution.runner import resolved
    from mse.performance.text.overview import overview

    # Serious findings are printed at once, so that a long run can be stopped.
    with collected(lambda finding: (dry_run or finding.level == "serious") and say(finding)) as held:
        scenario = mse.load_scenario(source, parse_assignments(assignments))
        scenario = resolved(scenario, **run_settings)
        if dry_run:
            plan = make_plan(scenario, load_code=False)
            print(describe_size(scenario, plan.ages.size, len(plan.indices)))
            return
        if plots and scenario.run.output == "criteria":
            raise InputError(
                "--plots needs trajectories, which output = criteria drops. Use `mse report` afterwards."
            )
        out = out or _default_out(scenario)
        files = Destinations("result", out, plots, "mse.performance.plots.standard:standard_plots")
        with saying_if_stopped():
            result = mse.run(scenario, scheduler=scheduler, out=out, progress=True)
        print(f"Saved {out}")
    for line in folded(held, from_attributes(result.attrs)):
        print(line, file=sys.stderr)
    print(*overview(result), "", sep="\n")
    print(f"All the results:       mse summary {typed(out)}")
    print(f"A page for a meeting:  mse report {typed(out)}")
    files.save_plots(result)


def _default_out(scenario: "mse.Scenario") -> Path:
    """NAME.nc, unless that would replace the stock, or the result that is being rerun."""
    from mse.stock.formats.netcdf import holds_stock

    out, origin = Path(f"{file_name(scenario.name)}.nc"), scenario._origin
    if out.is_file() and origin.is_result and origin.file:
        return Path(f"{origin.file.stem}-rerun.nc")
    if out.is_file() and (is_among(out, [scenario.stock.path]) or holds_stock(out)):
        return out.with_stem(f"{out.stem}-result")
    return out


def summary(
    file: ResultFile,
    csv: Annotated[bool, typer.Option("--csv", help="Print every criterion as CSV, in UTF-8.")] = False,
    perceived: Annotated[
        bool, typer.Option("--perceived", help="Judge on estimates, not the truth.")
    ] = False,
    against: Annotated[
        str | None, option("PROCEDURE", "Show paired differences from this procedure.")
    ] = None,
    blim: Annotated[float | None, option("TONNES", "Default: the result's Blim.")] = None,
    weighted: Annotated[
        bool, typer.Option("--weighted", help="For a set of models, give only the weighted criteria.")
    ] = False,
    grid: Annotated[
        Path | None, option("FILE.xlsx", "Save the tables of a sweep of two settings. FILE.csv works too.")
    ] = None,
) -> None:
    """Print a result's criteria and their Monte Carlo errors."""
    options = passed_on(locals(), "file", "csv", "grid")
    from rich.console import Console

    from mse.performance.text.check import checks_text
    from mse.performance.text.summary import print_summary, summary_csv

    with mse.open_result(file) as result:
        if grid:
            from mse.performance.grid.files import save_grids
            from mse.performance.grid.tables import grids_of

            if csv or against or weighted:
                raise InputError("--grid saves its own tables. Leave out --csv, --against and --weighted.")
            save_grids(grids_of(result, blim=blim, perceived=perceived), grid)
            give(from_attributes(result.attrs))
            print(f"Saved {grid}")
        elif csv:
            if hasattr(sys.stdout, "reconfigure"):  # on Windows, `> file.csv` would get a legacy code page
                sys.stdout.reconfigure(encoding="utf-8")
            print(summary_csv(result, **options), end="")
            give(from_attributes(result.attrs))
        else:
            if lines := labelled(from_attributes(result.attrs)):
                print(*lines, "", sep="\n")
            if "check_baseline_ssb" in result and against is None:
                print(checks_text(result), end="\n\n")
            print_summary(result, Console(), **options)


def replay(
    file: ResultFile,
    replicate: Annotated[int, typer.Argument(metavar="REPLICATE", help="Counted from 0.")],
    case: Annotated[
        list[str] | None, option("KEY=VALUE", "The procedure, or a sweep's value.", "--set")
    ] = None,
    out: Annotated[Path | None, option("FILE.nc", "Default: after the result's name.")] = None,
) -> None:
    """Simulate one replicate of a result again, and save it in full detail."""
    files = Destinations("replay", out or Path(f"{file.stem}-replicate-{replicate}.nc"))
    files.save(mse.replay(file, replicate, parse_assignments(case)))
