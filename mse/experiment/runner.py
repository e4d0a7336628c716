"""Running a scenario on this machine's cores."""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace

import joblib
import xarray as xr

from mse.experiment.plan import Plan, make_plan
from mse.experiment.resources import check_fits
from mse.experiment.result import empty_result
from mse.experiment.scenario import Scenario
from mse.experiment.scenario_file import load_scenario
from mse.experiment.store import result_path, save_result
from mse.experiment.tasks import Task, perform, split

# Below this many replicate-years, starting workers takes longer than the work.
_WORTH_WORKERS = 100_000


def run(
    scenario: Scenario | str | os.PathLike[str],
    *,
    replicates: int | None = None,
    years: int | None = None,
    seed: int | None = None,
    jobs: int | None = None,
    out: str | os.PathLike[str] | None = None,
    stock: xr.Dataset | None = None,
    draws: xr.Dataset | None = None,
    progress: bool = False,
) -> xr.Dataset:
    """Simulate every procedure at every sweep point.

    Parameters
    ----------
    scenario
        A `Scenario`, or anything that `load_scenario` takes.
    replicates, years, seed
        Replace the scenario's own.
    jobs
        Worker processes; all cores by default. The result does not depend on it.
    out
        A netCDF file to write as well. An existing one is replaced only by a complete result.
    stock
        A stock Dataset to use in place of the files that the scenario names.
    draws
        `stock_numbers` and `fishing_mortality` on (draw, year, age), in place of `operating_model.draws`.
    progress
        Show a progress bar on standard error.

    Returns
    -------
    xarray.Dataset
        Trajectories on (procedure, the sweeps, replicate, year), and the history.

    Raises
    ------
    InputError
        Before any simulation, if the input is bad or the run does not fit the machine.
    """
    if not isinstance(scenario, Scenario):
        scenario = load_scenario(scenario)
    given = {"replicates": replicates, "years": years, "seed": seed, "jobs": jobs}
    scenario = scenario.with_settings(
        {f"run.{key}": value for key, value in given.items() if value is not None}
    )
    path = None if out is None else result_path(out)
    check_fits(scenario, path)
    plan = make_plan(scenario, stock, draws)
    result = empty_result(plan)
    with _progress_bar(scenario.name, len(plan.trials) * scenario.run.replicates, progress) as advance:
        _fill(result, plan, advance)
    if path:
        save_result(result, path)
    return result


def _fill(result: xr.Dataset, plan: Plan, advance: Callable[[int], None]) -> None:
    settings = plan.scenario.run
    work = len(plan.trials) * settings.replicates * settings.years
    workers = settings.jobs or (joblib.cpu_count() if work > _WORTH_WORKERS else 1)
    tasks = list(split(plan.trials, settings.replicates, workers))
    workers = min(workers, len(tasks))
    if workers > 1:
        _warm_up(plan)
    parallel = joblib.Parallel(workers, return_as="generator_unordered", batch_size=1, max_nbytes=None)
    for first, trials in parallel(joblib.delayed(perform)(task) for task in tasks):
        for number, variables in trials.items():
            for name, values in variables.items():
                by_cell = result.variables[name].values.reshape(-1, settings.replicates, *values.shape[1:])
                by_cell[plan.cells[number], first : first + len(values)] = values
            advance(len(variables["status"]))


def _warm_up(plan: Plan) -> None:
    """Compile here what the workers would otherwise each compile."""
    kinds = {(trial.procedure.estimator, type(trial.procedure)): trial for trial in plan.trials}
    perform(Task(dict(enumerate(replace(trial, years=1) for trial in kinds.values())), 0, 1))


@contextmanager
def _progress_bar(name: str, total: int, shown: bool) -> Iterator[Callable[[int], None]]:
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import Progress, TimeElapsedColumn

    columns = (*Progress.get_default_columns(), TimeElapsedColumn())
    with Progress(*columns, console=Console(stderr=True), disable=not shown) as bar:
        task = bar.add_task(escape(name), total=total)
        yield lambda done: bar.advance(task, done)
