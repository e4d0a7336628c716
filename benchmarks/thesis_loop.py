"""Times the engine beside the scalar loop, on one core and on two, and its first compile."""

import argparse
import tempfile
from functools import partial

import joblib
from joblib.externals.loky import get_reusable_executor

import mse
import scalar_loop
from thesis_case import one_point, scalar_inputs
from timing import best_times, compare_with_scalar, cpu_model, fresh_process

SMALL_RUN = "import mse; mse.run('north-sea-cod', replicates=2, jobs=1)"


def against_scalar(replicates: int, repeats: int) -> None:
    scenario = one_point(replicates)
    print(f"\nfmax, lam 0.6, plausible errors: {replicates} replicates, {scenario.run.years} years, one core")
    compare_with_scalar(
        partial(scalar_loop.simulate, *scalar_inputs(scenario)),
        partial(mse.run, scenario, jobs=1),
        replicates * scenario.run.years,
        repeats,
    )


def sweep_against_scalar(replicates: int, repeats: int) -> None:
    """As the bundled scenario runs: the set-up is paid once, and the sweep's points share their draws."""
    lams = [step / 10 for step in range(11)]
    scenario = one_point(replicates)
    model, draws = scalar_inputs(scenario)
    print("\nThe same, swept over lam = 0, 0.1 ... 1")
    compare_with_scalar(
        lambda: [scalar_loop.simulate(model._replace(lam=lam), draws) for lam in lams],
        partial(mse.run, scenario.with_settings({"sweep.lam": lams}), jobs=1),
        len(lams) * replicates * scenario.run.years,
        repeats,
        compiled=True,
    )


def stop_workers() -> None:
    """joblib keeps its workers, which would hide their start-up from every repeat but the first."""
    get_reusable_executor(reuse=True).shutdown(wait=True)


def two_cores(replicates: int, repeats: int) -> None:
    run = partial(mse.run, "north-sea-cod")
    replicate_years = replicates * run(replicates=1, jobs=1)["catch"].size
    calls = {f"jobs={jobs}": partial(run, replicates=replicates, jobs=jobs) for jobs in (1, 2)}
    times = best_times(calls, repeats, reset=stop_workers)
    print(
        f"\nThe whole of north-sea-cod: {replicates} replicates, best of {repeats}, worker start-up included"
    )
    for name, seconds in times.items():
        print(f"  {name:30}{seconds:8.3f} s{1e6 * seconds / replicate_years:8.1f} us per replicate-year")
    print(f"  {'ratio':30}{times['jobs=1'] / times['jobs=2']:8.2f}")
    (warm,) = best_times({"": calls["jobs=2"]}, repeats).values()
    print(f"  {'jobs=2, workers already up':30}{warm:8.3f} s, ratio {times['jobs=1'] / warm:.2f}")


def compiling() -> None:
    print("\nA small run in a new process, starting from an empty cache")
    with tempfile.TemporaryDirectory() as cache:
        for name in ("first process", "second process"):
            seconds, count, compile_seconds = fresh_process(SMALL_RUN, cache)
            print(f"  {name:30}{seconds:8.3f} s, of which {compile_seconds:.1f} s in {count} compilations")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="only check that it runs; too small to measure")
    replicates, repeats = (32, 1) if parser.parse_args().quick else (1000, 5)
    print(f"{cpu_model()}, {joblib.cpu_count()} cores; best of {repeats}")
    against_scalar(replicates, repeats)
    sweep_against_scalar(replicates, min(repeats, 2))
    two_cores(replicates, min(repeats, 2))
    compiling()


if __name__ == "__main__":
    main()
