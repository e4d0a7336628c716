"""Times a closed loop with XSA, F0.1 and a TAC beside the same loop in scalar numba, on one core."""

import argparse
from functools import partial

import mse
import scalar_xsa
from timing import compare_with_scalar, cpu_model
from xsa_case import AGES, YEARS, scalar_inputs, surveyed_stock, xsa_scenario


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="only check that it runs; too small to measure")
    replicates, repeats = (32, 1) if parser.parse_args().quick else (1000, 5)
    scenario, stock = xsa_scenario(replicates), surveyed_stock()
    years = scenario.run.years
    print(f"{cpu_model()}; best of {repeats}")
    print(
        f"\nXSA and F0.1: {AGES.size} ages, advice from {YEARS.size} to {YEARS.size + years - 1} data years, "
        f"one index, at most {scalar_xsa.MAX_SWEEPS} sweeps\n{replicates} replicates, {years} years, one core"
    )
    compare_with_scalar(
        partial(scalar_xsa.simulate, *scalar_inputs(scenario, stock)),
        partial(mse.run, scenario, stock=stock, jobs=1),
        replicates * years,
        repeats,
    )


if __name__ == "__main__":
    main()
