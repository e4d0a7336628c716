"""Running a scenario: its blocks are simulated, kept as they finish, and joined into a result."""

import os
import sys
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import joblib
import numpy as np
import xarray as xr

from mse.errors import InputError
from mse.execution.assembly import criteria_key, criteria_result, memory_result, write_result
from mse.execution.check import check_plan, with_check
from mse.execution.checkpoints import Checkpoints, DiskCheckpoints, checkpoint_folder, open_checkpoints
from mse.execution.findings import RunFindings
from mse.execution.kept_criteria import KeptCriteria
from mse.execution.plan import Plan, make_plan
from mse.execution.resources import check_disk, check_memory, describe_size
from mse.execution.result import fingerprint, result_header, with_indices
from mse.execution.tasks import Block, Task, blocks_of, perform, split
from mse.execution.workers import dask_client, on_cluster, on_cores, threads_of
from mse.findings import INPUT_CHANGED, collected, give
from mse.io.netcdf import open_dataset
from mse.io.output import writable
from mse.io.results import result_path
from mse.io.stored_findings import without_folders
from mse.scenario.files import load_scenario
from mse.scenario.schema import Scenario
from mse.simulation.variables import by_replicate
from mse_kernels.lanes import LANES

# Below this many replicate-years, starting workers takes longer than the work.
_WORTH_WORKERS = 100_000
# A file up to this size is read back whole, so that nothing holds it open.
_LOADED_BYTES = 32e6


def run(
    scenario: Scenario | str | os.PathLike[str],
    *,
    procedures: str | Sequence[str] | None = None,
    operating_models: str | Sequence[str] | None = None,
    replicates: int | None = None,
    years: int | None = None,
    seed: int | None = None,
    jobs: int | None = None,
    scheduler: Any = None,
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
    procedures, operating_models
        The name or names of the procedures, and of the models of a set, to run; all by default. Each
        gives exactly the numbers that it has in a full run.
    replicates, years, seed
        The number of replicates, the number of projected years and the random seed. By default, the
        scenario's.
    jobs
        The number of worker processes; all cores by default. The result does not depend on it.
    scheduler
        A Dask client, or a scheduler's address, to run on in place of this machine's cores.
    out
        A netCDF file to write as the run goes. If the run stops, the same call resumes from the
        blocks that it finished. An existing file is replaced only by a complete result,
        and only if it is an earlier result and no input of this run.
    stock
        A stock Dataset to use in place of the files that the scenario names.
    draws
        `stock_numbers` (in the unit of the stock's numbers) and `fishing_mortality` (per year) on
        (draw, year, age), in place of `operating_model.draws`.
    progress
        Show the run's size and a progress bar on standard error.

    Returns
    -------
    xarray.Dataset
        Trajectories on (procedure, any operating_model, the sweeps, replicate, year), and the history.
        A large file is opened lazily.

    Raises
    ------
    InputError
        Before any simulation, if the input is bad or the run does not fit the machine.

    References
    ----------
    Pelletier, D. (1991). Les sources d'incertitude en gestion des pêcheries. Doctoral thesis, Institut
    National Agronomique Paris-Grignon. Chapter 5, section 4.

    Examples
    --------
    >>> result = mse.run("north-sea-cod-ices", replicates=8, years=5)
    >>> dict(result["ssb"].sizes)
    {'procedure': 6, 'replicate': 8, 'year': 5}
    """
    only, models = ([names] if isinstance(names, str) else names for names in (procedures, operating_models))
    scenario = resolved(
        scenario,
        only_procedures=only,
        only_operating_models=models,
        replicates=replicates,
        years=years,
        seed=seed,
        jobs=jobs,
    )
    path = None if out is None else result_path(out, inputs=[scenario._origin.file])
    check_memory(scenario, 1, path is None)
    if path and not checkpoint_folder(path).exists():  # a huge sweep is refused before it is even planned
        check_disk(scenario, 1, path, 0, 0)
    with collected() as planned:
        plan = make_plan(scenario, stock, draws)
        check_memory(scenario, plan.ages.size, path is None, len(plan.indices))
        checks = check_plan(plan)
    give(planned)
    given = [one for one in (stock, draws) if isinstance(one, xr.Dataset)]
    inputs = [*plan.input_hashes, *(one.encoding.get("source") for one in given)]
    if path:
        writable(path, inputs)
    inputs += [*plan.code_hashes, *(one.attrs.get("source") for one in given)]
    findings = RunFindings(plan, without_folders(planned, inputs), checks)
    header = with_check(with_indices(result_header(plan), plan), plan, checks)
    if progress:
        print(describe_size(scenario, plan.ages.size, len(plan.indices)), file=sys.stderr)
    with ExitStack() as stack:
        client = None if scheduler is None else stack.enter_context(dask_client(scheduler))
        if path:
            _run_to_disk(plan, header, path, findings, client, progress)
        else:
            _simulate(plan, header, checkpoints := dict[Block, Any](), findings, client, progress)
            assemble = criteria_result if scenario.run.output == "criteria" else memory_result
            return assemble(plan, header.assign_attrs(findings.conclude()), checkpoints)
    result = open_dataset(path)
    if result.nbytes <= _LOADED_BYTES:
        result.load().close()
    return result


def resolved(scenario: Scenario | str | os.PathLike[str], **run_settings: Any) -> Scenario:
    """The scenario, loaded if need be, with those of its `[run]` settings that are given."""
    if not isinstance(scenario, Scenario):
        scenario = load_scenario(scenario)
    if not scenario.procedures:
        raise InputError(
            f'{scenario.name} has no procedures to run. Add one, as [procedures.NAME] with rule = "f01".'
        )
    return scenario.with_settings(
        {f"run.{key}": value for key, value in run_settings.items() if value is not None}
    )


def _run_to_disk(
    plan: Plan, header: xr.Dataset, path: Path, findings: RunFindings, client: Any, progress: bool
) -> None:
    with open_checkpoints(path, fingerprint(plan, header)) as checkpoints:
        if not _still_valid(plan, checkpoints):
            afresh = "these blocks are not what the run gives now, so it starts afresh."
            INPUT_CHANGED.at(checkpoints.folder).warn(afresh)
            checkpoints.clear()
        distinct = len(plan.trials) / sum(map(len, plan.cells))
        check_disk(plan.scenario, plan.ages.size, path, distinct, checkpoints.size, len(plan.indices))
        folder = checkpoint_folder(path)
        if checkpoints and progress:
            print(f"Carrying on from the blocks in {folder}", file=sys.stderr)
        try:
            _simulate(plan, header, checkpoints, findings, client, progress)
            write_result(
                plan, header.assign_attrs(findings.conclude()), checkpoints, path, checkpoints.folder
            )
        except (OSError, KeyboardInterrupt) as error:
            if checkpoints:
                error.add_note(f"The finished blocks are in {folder}. Run the same command to carry on.")
            raise


def _still_valid(plan: Plan, checkpoints: DiskCheckpoints) -> bool:
    """Rerun a few replicates of users' functions, as no hash covers what those import or read."""
    with_catches = (block for block in checkpoints if block.replicates or block == criteria_key(block.trial))
    samples = {plan.trials[b.trial].name: b for b in with_catches if plan.trials[b.trial].procedure.functions}
    for block in samples.values():
        kept = checkpoints[block]["catch"][:LANES]
        trials = {block.trial: plan.trials[block.trial]}
        (again,) = perform(Task(trials, [block._replace(replicates=len(kept))], ("catch",))).values()
        if not np.array_equal(again["catch"], kept):
            return False
    return True


def _simulate(
    plan: Plan,
    header: xr.Dataset,
    checkpoints: Checkpoints,
    findings: RunFindings,
    client: Any,
    progress: bool,
) -> None:
    """Simulate the blocks that `checkpoints` does not hold yet, and add them to it."""
    settings = plan.scenario.run
    blocks = blocks_of(plan.trials, settings.replicates)
    kept = KeptCriteria(plan, header, checkpoints, blocks) if settings.output == "criteria" else None
    wanted = [b for b in blocks if b not in checkpoints and not (kept and kept.is_done(b.trial))]
    left = Counter(block.trial for block in wanted)
    for block in checkpoints:
        if block == criteria_key(block.trial) or (
            block.replicates and criteria_key(block.trial) not in checkpoints
        ):
            findings.note(block.trial, checkpoints[block])
    if kept:
        for trial in range(len(plan.trials)):
            kept.reduce(trial, left, findings)
    total, remaining = len(plan.trials) * settings.replicates, sum(block.replicates for block in wanted)
    variables = tuple(by_replicate(settings.output, bool(plan.indices)))
    if client is not None:
        results = on_cluster(split(plan.trials, wanted, threads_of(client), variables), client)
    else:
        workers = max(1, min(worker_count(plan, wanted), len(wanted)))
        if workers > 1:
            warm_up(plan)
        results = on_cores(split(plan.trials, wanted, workers, variables), workers)
    with closing(results), _progress_bar(plan.scenario.name, total - remaining, total, progress) as advance:
        for finished in results:
            for block, arrays in finished.items():
                if criteria_key(block.trial) not in checkpoints:  # or its tally has been noted
                    findings.note(block.trial, arrays)
                checkpoints[block] = arrays
                left[block.trial] -= 1
                if kept:
                    kept.reduce(block.trial, left, findings)
                advance(block.replicates)


def worker_count(plan: Plan, blocks: list[Block], runs: int = 1) -> int:
    """For that many runs of these blocks."""
    settings = plan.scenario.run
    work = sum(b.replicates * plan.trials[b.trial].procedure.method.cost for b in blocks)
    return settings.jobs or (joblib.cpu_count() if runs * work * settings.years > _WORTH_WORKERS else 1)


def warm_up(plan: Plan) -> None:
    """Compile here what the workers would otherwise each compile."""
    kinds = {(repr(trial.procedure.estimator), type(trial.procedure)): trial for trial in plan.trials}
    first_advice = (replace(trial, years=1 + len(trial.procedure.first_tacs)) for trial in kinds.values())
    perform(Task(dict(enumerate(first_advice)), [Block(number, 0, 1) for number in range(len(kinds))], ()))


@contextmanager
def _progress_bar(name: str, done: int, total: int, shown: bool) -> Iterator[Callable[[int], None]]:
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import Progress, TimeElapsedColumn

    columns = (*Progress.get_default_columns(), TimeElapsedColumn())
    with Progress(*columns, console=Console(stderr=True), disable=not shown) as bar:
        task = bar.add_task(escape(name), total=total, completed=done)
        yield lambda finished: bar.advance(task, finished)
