"""Three published runs of ICES's procedure. The tolerances come with the runs."""

import numpy as np
import pandas as pd
import pytest

import mse
from mse.population.pairs import Pairs
from shared_files import shared

pytestmark = [pytest.mark.validation, pytest.mark.filterwarnings("ignore::mse.DataWarning")]
FOLDER = "reference/ices-points"
NAMES = {
    "blim": "blim",
    "bpa": "bpa",
    "flim": "f_lim",
    "fpa_old": "f_pa_before_2021",
    "f_lower": "ices_f_lower",
    "f_upper": "ices_f_upper",
    "b5": "b5",
    "btrigger": "msy_btrigger",
    "fp05": "f_pa",
    "fmsy": "ices_f_msy",
}


def points(scenario, changes, **settings):
    found = mse.reference_points(mse.load_scenario(shared(scenario), changes), framework="ices", **settings)
    constant = found.sel(rule="constant-f")
    ours = {theirs: found[name].item() for theirs, name in NAMES.items()}
    return found, ours | {
        "fmsy_uncapped": constant["stochastic_f_msy"].item(),
        "fp05_no_trigger": constant["f_p05"].item(),
    }


def assert_as_published(run, ours):
    published = pd.read_csv(shared(f"{FOLDER}/{run}/published.csv"), index_col="quantity")
    published = published.dropna(subset="tolerance")[["published", "tolerance"]]
    published["ours"] = [ours[name] for name in published.index]
    print(f"\n{run}\n{published.to_string(float_format='%.6g')}")
    assert list(published.index[abs(published.ours / published.published - 1) > published.tolerance]) == []
    assert published.ours.notna().all()


def test_turbot():
    settings = {"blim_type": 5, "sigma_ssb": 0.212, "sigma_f": 0.212, "ssb_cv": 0.212, "replicates": 1001}
    _, ours = points("reference/eqsim/turbot.toml", {"blim": None}, **settings)
    _, with_their_trigger = points("reference/eqsim/turbot.toml", {}, btrigger=6386.84, **settings)
    assert_as_published("turbot-2018", ours | {"fp05": with_their_trigger["fp05"]})


def test_plaice():
    scenario = f"{FOLDER}/plaice-2024/scenario.toml"
    _, ours = points(scenario, {"blim": None}, blim_type=5, sigma_ssb=np.log(1.4) / 1.645, yield_of="catch")
    assert_as_published("plaice-2024", ours)


def test_herring():
    changes = {"recruitment.model": ["ricker", "segmented"], "recruitment.b": 800_000}
    settings = {"f_cv": 0.27, "f_phi": 0.51, "flim_curve": "scenario", "replicates": 2000}
    found, ours = points(f"{FOLDER}/herring-2018/scenario.toml", changes, btrigger=1_400_000, **settings)
    table = pd.read_csv(shared(f"{FOLDER}/herring-2018/pairs.csv"))
    ricker, constant = found.sel(curve="ricker"), found.sel(rule="constant-f")
    ours |= {
        "breakpoint": Pairs(
            table.ssb_year.values, table[["ssb"]].values, table[["recruits"]].values
        ).breakpoint,
        "ricker_a": ricker["curve_a"].item(),
        "ricker_b": ricker["curve_b"].item(),
        "share_ricker": ricker["curve_share"].item(),
        # This run did not follow the decision tree.
        "btrigger": np.interp(constant["f_p05"], found["fbar"], constant["ssb"].sel(quantile=0.5)).item(),
    }
    assert_as_published("herring-2018", ours)
