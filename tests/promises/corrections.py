"""Stored results that a later release has corrected. docs/upgrading.md says what was wrong with each.

A frozen folder never changes. So the variables that moved are kept under corrected/, and a repeat must give
those. After you list a file here, write them from the root of the checkout:

    PYTHONPATH=tests python -m promises.corrections
"""

import runpy
from contextlib import chdir
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import xarray as xr

from promises.freeze import TOOLS, command

HERE = Path(__file__).resolve().parent
# Processors round differently, and an assessment's iterations add that up.
ROUNDING = {"rtol": 1e-6, "atol": 1e-9}
# 0.1.0 left the step from the history into year 1 out of these, so its values are not binding.
NOT_BINDING = ("catch_aav", "catch_median_change")

# For each file, the variables that may move, or else the share of its largest value by which any may.
_XSA_START = 2e-4  # it was in the unit of the catches, and these fits stop short of convergence
_SPICT_REFITS = 0.05  # they stopped short of the optimum
_ESTIMATES = {"ssb_estimate", "fbar_estimate", "assessed_stock_numbers", "assessed_fishing_mortality"}
CORRECTED = {
    **{f"0.1.0/{name}.nc": _XSA_START for name in ("ages", "trajectories", "own_code")},
    **{f"0.2.0/{name}.nc": _XSA_START for name in ("ages", "own_code")},
    "0.1.0/replay.nc": _ESTIMATES,
    "0.2.0/replay.nc": _ESTIMATES,
    "0.2.0/spict.nc": _SPICT_REFITS,
    "0.2.0/spict-fit.nc": {"mohns_rho", "residual_p", "check_detail"},
}


def corrected_file(file):
    return HERE / "corrected" / file.relative_to(HERE)


def is_same(found, stored):
    if stored.dtype.kind != "f":
        return found.values.tolist() == stored.values.tolist()
    return np.allclose(found, stored, equal_nan=True, **ROUNDING)


def repeated(file):
    with TemporaryDirectory() as folder, chdir(folder):
        if file.stem == "own_code":
            return runpy.run_path(str(file.with_suffix(".py")), run_name="__main__")["result"].load()
        replay = ["replay", file.with_stem("ages"), "1", "--set", "procedure=ices"]
        command(
            *TOOLS.get(file.name, replay if file.stem == "replay" else ["run", file]), "--out", "again.nc"
        )
        return xr.load_dataset("again.nc")


if __name__ == "__main__":
    for file in (HERE / name for name in CORRECTED):
        stored, again = xr.load_dataset(file), repeated(file)
        moved = [
            name
            for name in stored
            if not name.startswith(NOT_BINDING) and not is_same(again[name], stored[name])
        ]
        corrected_file(file).parent.mkdir(parents=True, exist_ok=True)
        xr.Dataset({name: again[name].variable for name in moved}).drop_encoding().to_netcdf(
            corrected_file(file)
        )
        print(file.relative_to(HERE), *moved)
