"""Times a hockey stick written in Python beside the built-in one, in loops with a full assessment."""

import argparse
from functools import partial

import numpy as np

import mse
from timing import best_times, cpu_model
from xsa_case import surveyed_stock

PARAMETERS = {"ftarget": 0.35, "btrigger": 50_000}


def hockey_stick(situation: mse.Situation, ftarget: float, btrigger: float) -> np.ndarray:
    """F falls in proportion to the forecast SSB once that is below the trigger."""
    ssb = situation.ssb
    f = ftarget * np.minimum(1.0, ssb / btrigger)
    return situation.catch_at(f)


def scenarios(estimator: str, replicates: int, years: int = 20) -> dict[str, mse.Scenario]:
    rules = {
        "built-in rule": {"rule": "ices", **PARAMETERS},
        "Python rule": {"rule": hockey_stick, "parameters": PARAMETERS},
    }
    return {
        name: mse.Scenario(
            stock={"fbar_ages": [2, 6]},
            procedures={"hockey stick": rule | {"estimator": estimator}},
            run={"replicates": replicates, "years": years, "jobs": 1},
        )
        for name, rule in rules.items()
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="only check that it runs; too small to measure")
    replicates, repeats = (32, 1) if parser.parse_args().quick else (1000, 5)
    stock = surveyed_stock()
    print(f"{cpu_model()}; best of {repeats}")
    for estimator in ("xsa", "laurec-shepherd"):
        cases = scenarios(estimator, replicates)
        calls = {name: partial(mse.run, scenario, stock=stock) for name, scenario in cases.items()}
        for compile_first in calls.values():
            compile_first()
        times = best_times(calls, repeats)
        print(f"\n{estimator}: {replicates} replicates, {cases['Python rule'].run.years} years, one core")
        for name, seconds in times.items():
            print(f"  {name:30}{seconds:8.3f} s")
        print(f"  {'added':30}{times['Python rule'] / times['built-in rule'] - 1:8.1%}")


if __name__ == "__main__":
    main()
