"""Times ICES's whole procedure beside one plain `mse reference-points` of the same stock, on one core."""

import argparse
import warnings
from functools import partial

import mse
from timing import best_times, cpu_model

CURVES = {
    "one segmented curve": {"model": "segmented", "b": 45_000},
    "three curves, bootstrapped": {"model": ["ricker", "segmented", "beverton-holt"], "bootstrap": True},
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="only check that it runs; too small to measure")
    replicates, repeats = (32, 1) if parser.parse_args().quick else (1000, 3)
    warnings.simplefilter("ignore", mse.DataWarning)
    print(f"{cpu_model()}; best of {repeats}; {replicates} replicates")
    for name, recruitment in CURVES.items():
        scenario = mse.Scenario(
            format_version=3,
            stock={"path": "bundled:example-stock", "fbar_ages": [3, 6]},
            operating_model={"blim": 45_000, "recruitment": recruitment},
        )
        plain = partial(mse.reference_points, scenario, replicates=replicates)
        plain()
        scan, whole = best_times({"scan": plain, "ices": partial(plain, framework="ices")}, repeats).values()
        print(
            f"  {name:28} one scan {scan:5.2f} s, ICES's procedure {whole:5.2f} s, ratio {whole / scan:.2f}"
        )


if __name__ == "__main__":
    main()
