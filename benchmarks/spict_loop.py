"""SPiCT in the loop: a replicate-year in multiply-adds, its floor, its memory, and its accuracy."""

import argparse
import warnings
from functools import partial
from typing import Any
from unittest.mock import patch

import numpy as np

import mse
from mse.assessment.data import Data
from mse.assessment.spict.advice import fractile_advice
from mse.assessment.spict.fit import fit_spict
from mse.assessment.spict.settings import Fractiles
from mse.management.estimators.spict import Spict
from mse_kernels.lanes import LANES
from rates import measure_rates, unit_times
from sam_fit import peak_megabytes
from sam_loop import ADVICE_YEARS, refits
from timing import best_times

HISTORY = 30
PRIORS = {
    "with priors on n and r": {"logn": [0.693, 0.5], "logr": [-0.9, 0.5]},
    "with the default priors": None,
}


def scenario(priors: Any) -> mse.Scenario:
    """A stock that is fished down for 30 years, and then assessed every year."""
    return mse.Scenario(
        format_version=2,
        stock={"life_history": {"linf": 80.0, "k": 0.2, "l50": 40.0, "history_years": HISTORY}},
        procedures={"spict": {"rule": "msy-fractile", "spict": {"priors": priors}}},
        run={"years": ADVICE_YEARS, "jobs": 1},
    )


def against_cold_fits(study: mse.Scenario, replicates: int) -> np.ndarray:
    """The relative differences in the advice and in its standard error, in two years of the accepted fits."""
    estimate, differences = Spict.estimate, []

    def compared(self: Spict, data: Data) -> Any:
        data, found = estimate(self, data)
        if len(data.years) - HISTORY in (6, 18):
            warm = fractile_advice(found.stock, Fractiles())  # type: ignore[attr-defined]
            for lane in np.flatnonzero(~(found.failed | found.rejected))[:replicates]:
                if fit := fit_spict(self.model(data).lanes(np.array([lane])), LANES, "valid"):
                    cold = fractile_advice(fit.last, Fractiles())
                    pairs = np.array(
                        [[warm.catch[lane], cold.catch[0]], [warm.catch_se[lane], cold.catch_se[0]]]
                    )
                    differences.append(np.ptp(pairs, axis=1) / pairs.max(axis=1).clip(min=1e-300))
        return data, found

    with patch.object(Spict, "estimate", compared):
        mse.run(study, replicates=LANES)
    return np.array(differences)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="only check that it runs; too small to measure")
    replicates, compared = (LANES, 1) if parser.parse_args().quick else (256, 10)
    warnings.simplefilter("ignore", mse.DataWarning)
    each, total = measure_rates(), replicates * ADVICE_YEARS
    for name, priors in PRIORS.items():
        differences = against_cold_fits(study := scenario(priors), compared)
        run = partial(mse.run, study, replicates=replicates)
        us = 1e6 * best_times({"": run}, 1)[""] / total
        seconds, work, _ = refits(run, every=True)
        print(f"\nSPiCT {name}: {replicates} replicates, {HISTORY} to {HISTORY + ADVICE_YEARS} years of data")
        print(f"  {us:.0f} us a replicate-year, the time of {us / each[0] / 1e6:.1f} million multiply-adds")
        floor = max(unit_times(work, each)) / total
        print(f"  searches {1e6 * seconds / total:.0f} us, of which the floor is {floor:.0f} us")
        for what, own in zip(("advice", "its standard error"), differences.T, strict=True):
            middle, high, worst = np.nanpercentile(own, [50, 90, 100])
            print(f"  {what}, {len(own)} cold fits: median {middle:.1%}, 90% {high:.1%}, worst {worst:.1%}")
    megabytes = peak_megabytes(partial(mse.run, study, replicates=4 * LANES)) * 512 / (4 * LANES)
    print(f"\nThe arrays of a block of 512 replicates take at most {megabytes:.0f} MB")


if __name__ == "__main__":
    main()
