"""XSA and SAM in the loop, with ten times the projected years and with ten times the ages.

Each measured ratio stands beside the ratio that the arithmetic implies:

- A refit costs in proportion to its years of data, so a run costs the sum of those years over its refits.
- For one year of data, a sweep of XSA costs in proportion to the ages, and SAM's factor to the cube of its
  states, which are ln N and ln F at age.
- Memory is in proportion to all the years, times the ages for XSA and the square of the states for SAM.

That takes the iterations of a fit as fixed. XSA needs more sweeps at a low F, so they are printed too.
The last case shows that: it is a long-lived stock, with ten times the ages and a tenth of F and M.

Only the loop is measured. The fit of the history and the compilation come before it, once for a run.
"""

import time
import warnings
from typing import NamedTuple

import numpy as np
import xarray as xr

import mse
from mse.execution.plan import make_plan
from mse.operating.streams import Streams
from mse.simulation.loop import Simulation, simulate
from mse_kernels.lanes import LANES
from sam_fit import peak_megabytes
from timing import cpu_model

HISTORY, YEARS, AGES, FACTOR = 20, 6, 3, 10
M = 0.2
REPLICATES = {"xsa": 8 * LANES, "sam": LANES}
# A run is repeated until this much processor time is spent, and its shortest time counts.
LEAST_SECONDS = 2.0


class Cost(NamedTuple):
    time: float
    memory: float


def stock_of(ages: int, m: float) -> xr.Dataset:
    """Its F is from two to four times M."""
    rng, share = np.random.default_rng(1), (np.arange(ages) + 1) / ages
    f = np.outer(np.interp(range(HISTORY), [0, 10, HISTORY], [2, 4, 2]) * m, np.minimum(1, 0.3 + 2 * share))
    f *= rng.lognormal(0, 0.1, f.shape)
    numbers = np.empty(f.shape)
    numbers[0] = 1e5 * np.exp(-np.arange(ages) * (f[0].mean() + m))
    for t in range(1, HISTORY):
        left = numbers[t - 1] * np.exp(-f[t - 1] - m)
        numbers[t] = np.r_[1e5 * rng.lognormal(0, 0.4), left[:-2], left[-2:].sum()]
    variables = {
        "stock_numbers": (("year", "age"), numbers),
        "fishing_mortality": (("year", "age"), f),
        "natural_mortality": m,
        "catch_weight": ("age", 2 * share),
        "stock_weight": ("age", 2 * share),
        "maturity": ("age", share),
        "fleet_effort": 1.0,
        "catchability": (("fleet", "age"), np.full((1, ages), 1e-3)),
        "fleet_start": 0.5,
        "fleet_end": 0.6,
    }
    coords = {"year": 2001 + np.arange(HISTORY), "age": 1 + np.arange(ages), "fleet": ["survey"]}
    return mse.check_stock(xr.Dataset(variables, coords, {"name": "synthetic", "last_age_is_plus": 1}))


def costs(estimator: str, years: int, ages: int, m: float = M) -> tuple[Cost, Cost]:
    """As measured, in seconds and MB, and as the arithmetic implies, in units of its own."""
    procedure = {"rule": "constant-f", "ftarget": 3 * m, "estimator": estimator}
    if estimator == "sam":  # the same parameters at any number of ages
        entries = {"keyLogFpar": [[-1] * ages, [0] * ages], "corFlag": 0}
        procedure["sam"] = {"entries": entries, "fixed": {"logSdLogN_1": -3}}
    scenario = mse.Scenario(
        format_version=3,
        observation={"errors": "plausible"},
        procedures={estimator: procedure},
        run={"years": years},
    )
    (trial,) = make_plan(scenario, stock_of(ages, m)).trials

    def run(in_detail: bool = False) -> Simulation:
        return simulate(trial, Streams(trial.seed, 0, REPLICATES[estimator]), in_detail)

    fits = [estimate for _, estimate in run(in_detail=True).manager.estimates]
    times: list[float] = []
    while sum(times) < LEAST_SECONDS:
        start = time.process_time()
        run()
        times.append(time.process_time() - start)
    measured = Cost(min(times), peak_megabytes(run))
    print(
        f"  {years:3} years, {ages:2} ages, M {m:.2f}:{measured.time:8.3f} s{measured.memory:8.1f} MB", end=""
    )
    print(f", {np.mean([fit.failed for fit in fits]):.0%} of the fits failed", end="")
    refitted = sum(map(len, fits))
    if estimator == "xsa":
        # A pack of replicates goes on until its slowest has converged.
        sweeps = sum(len(fit) * fit.iterations.reshape(-1, LANES).max(axis=1).mean() for fit in fits)
        print(f", {sweeps / refitted:.0f} sweeps a fit, {measured.time / sweeps * 1e6:.0f} us a year swept")
        return measured, Cost(refitted * ages, (HISTORY + years) * ages)
    print()
    states = trial.first_fit.config.size
    return measured, Cost(refitted * states**3, (HISTORY + years) * states**2)


def main() -> None:
    warnings.simplefilter("ignore", mse.DataWarning)
    print(f"{cpu_model()}, one core, {HISTORY} years of history")
    for estimator, replicates in REPLICATES.items():
        print(f"\n{estimator.upper()}, {replicates} replicates")
        base = costs(estimator, YEARS, AGES)
        larger = {
            "years": costs(estimator, FACTOR * YEARS, AGES),
            "ages": costs(estimator, YEARS, FACTOR * AGES),
            "lifespan": costs(estimator, YEARS, FACTOR * AGES, M / FACTOR),
        }
        for name, found in larger.items():
            measured, implied = (Cost(*ratios) for ratios in np.divide(found, base))
            print(
                f"  {FACTOR} times the {name:9} time x {measured.time:.1f} (arithmetic {implied.time:.1f}), "
                f"memory x {measured.memory:.1f} (arithmetic {implied.memory:.1f})"
            )


if __name__ == "__main__":
    main()
