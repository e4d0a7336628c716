"""A run and a sweep from Python, browsed in xarray: python scenarios/launch.py [REPLICATES]"""

import sys

import xarray as xr

import mse


def main(replicates: int) -> None:
    # One run, from a scenario built here.
    scenario = mse.Scenario(
        name="cod",
        stock={"path": "bundled:north-sea-cod", "plus_group": "lifetime", "fbar_ages": [2, 8]},
        observation={"errors": "plausible"},
        procedures={"status quo": {"rule": "status-quo"}, "blend": {"rule": "fmax", "lam": 0.6}},
        run={"replicates": replicates, "years": 20},
    )
    result = mse.run(scenario)
    print("Median SSB, tonnes")
    print(result["ssb"].median("replicate").sel(year=[1990, 2000, 2007]).to_pandas().round())

    # A sweep: each swept setting becomes a dimension.
    sweep = scenario.with_settings(
        {"sweep.lam": [0, 0.3, 0.6, 0.9], "sweep.overexploitation": [1, 0.5, 0.25]}
    )
    mse.run(sweep, out="cod-sweep.nc", progress=True)

    with xr.open_dataset("cod-sweep.nc") as stored:
        blend = stored.sel(procedure="blend")
        variability = mse.criteria(blend)["catch_rms_change"]
        print("\nThe most stable lam for yield")
        print(variability.idxmin("lam").to_pandas())
        mse.plot_yield_tradeoff(blend).savefig("cod-sweep.png")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 500)
