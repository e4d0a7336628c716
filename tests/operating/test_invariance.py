"""A change that should not matter does not, for every source of the history and every estimator.

The stock is made up from a seed. Its past data are noisy and its future data exact, because an error is
drawn for a fleet's place and a calendar year. Recruitment has no deviations for the same reason.
"""

from functools import cache, partial

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import mse
from mse.management.procedure import ESTIMATORS
from padded_stocks import NUMBERS, WEIGHTS, made_up_stock, padded

pytestmark = pytest.mark.filterwarnings("ignore::mse.DataWarning")

SOURCES = ("supplied", "xsa", "laurec-shepherd", "sam")
IN_TONNES, RATES = ("history_ssb", "ssb", "tac", "catch"), ("history_fbar", "fbar")
ROUNDING = 1e-7
# SAM's own choice of these depends on the scale.
MEAN_F = {"fbar_ages": [3, 5]}
# These stop near their optimum, and a search from other numbers stops elsewhere.
OPTIMISED = 1e-4


def own_assessment(data):
    """Each catch over a fixed harvest rate."""
    return data.catch_numbers / 0.25, np.full(data.catch_numbers.shape, 0.32)


def procedures(names, index):
    ices = {"rule": "constant-f", "ftarget": 0.3, "lag": 2}
    priors = {"logn": [0.693, 0.2], "logr": [-0.5, 0.2]}
    special = {
        "sam": ices | {"estimator": "sam", "sam": {"fixed": {"logSdLogN_1": -3, "itrans_rho": 2}}},
        "spict": ices | {"estimator": "spict", "spict": {"priors": priors, "accept": "converged"}},
        "shortcut": ices | {"estimator": "shortcut", "shortcut": {"f_cv": 0}},
        "index": {"rule": "2-over-3", "index": index},
        "own": ices | {"estimator": own_assessment},
    }
    return {name: special.get(name, ices | {"estimator": name}) for name in names}


EVERY_ESTIMATOR = (*ESTIMATORS, "own")


def run(stock, source, estimators, index="spring", noisy=False, size=(2, 4), **preparation):
    model = {"source": source, "recruitment": {"model": "segmented"} | ({} if noisy else {"sigma": 0})}
    if source == "sam":
        preparation |= MEAN_F
        model |= {"process_sd": None if noisy else 0}
        model["sam"] = {"draw_replicates": noisy, "fixed": {"logSdLogN_1": -3, "itrans_rho": 2}}
    scenario = mse.Scenario(
        format_version=2,
        stock=preparation,
        operating_model=model | ({} if noisy else {"future_selectivity": "mean"}),
        observation={"errors": "plausible" if noisy else "none", "history": "observed"},
        procedures=procedures(estimators, index),
    )
    return mse.run(scenario, stock=stock, replicates=size[0], years=size[1], jobs=1)


@cache
def unchanged(seed, source, estimators):
    return run(made_up_stock(seed), source, estimators)


def times(stock, names, factor):
    return stock.assign({name: stock[name] * factor for name in names})


def with_an_unused_fleet(stock):
    more = stock.isel(fleet=[1, 0, 1]).assign_coords(fleet=["other", "spring", "autumn"])
    return more, {"use_fleets": ["spring", "autumn"]}


def with_an_empty_fleet(stock):
    more = with_an_unused_fleet(stock)[0]
    return more.assign(fleet_catch=more["fleet_catch"].where(more["fleet"] != "other")), {}


def in_units(stock, numbers, weights, **units):
    return times(times(stock, NUMBERS, numbers), WEIGHTS, weights), units


SCALES = {"scale-1e-3": 1e-3, "scale-1e6": 1e6}
# Each gives the changed stock, and the settings that go with it.
CHANGES = {
    **{name: partial(in_units, numbers=scale, weights=1) for name, scale in SCALES.items()},
    "fish-and-grams": partial(in_units, numbers=1e3, weights=1e3, numbers_unit="fish", weight_unit="g"),
    "millions-and-tonnes": partial(
        in_units, numbers=1e-3, weights=1e-3, numbers_unit="millions", weight_unit="tonnes"
    ),
    "index-units": lambda s: (times(s, ["fleet_catch"], xr.DataArray([1e-7, 1e5], dims="fleet")), {}),
    "effort-units": lambda s: (times(s, ["fleet_effort"], xr.DataArray([3600, 1e-3], dims="fleet")), {}),
    "fleet-order": lambda s: (s.isel(fleet=[1, 0]), {}),
    "fleet-names": lambda s: (s.assign_coords(fleet=["z", "a"]), {"index": "z"}),
    "calendar": lambda s: (s.assign_coords(year=s["year"] - 37), {}),
    "old-zeros": lambda s: (padded(s, range(1, 11), 0.0), {}),
    "old-na": lambda s: (padded(s, range(1, 11), np.nan), {}),
    "old-few": lambda s: (padded(s, range(1, 11), 0.0, few=1e-6), {}),
    "old-few-na": lambda s: (padded(s, range(1, 11), np.nan, few=1e-6), {}),
    "old-traces": lambda s: (padded(s, range(1, 11), 1e-7), {}),
    "old-zeros-and-plus-age": lambda s: (padded(s, range(1, 11), 0.0), {"plus_age": 6}),
    "young-zeros": lambda s: (padded(s, range(7), 0.0), {}),
    "young-na": lambda s: (padded(s, range(7), np.nan), {}),
    "young-few": lambda s: (padded(s, range(7), 0.0, few=1e-6), {}),
    "unused-fleet": with_an_unused_fleet,
    "empty-fleet": with_an_empty_fleet,
}


def assert_same(found, expected, scale, source):
    assert not (expected["status"] & mse.Status.ASSESSMENT_FAILED).any()
    for name in expected["procedure"].values:
        limit = OPTIMISED if {source, name} & {"sam", "spict"} else ROUNDING
        one, other = found.sel(procedure=name), expected.sel(procedure=name)
        for key in (*IN_TONNES, *RATES):
            factor = scale if key in IN_TONNES else 1
            assert_allclose(one[key], factor * other[key], limit, equal_nan=False, err_msg=f"{key} of {name}")
        assert_array_equal(one["status"], other["status"], name)


def check_change(change, seed, source, estimators):
    stock, settings = CHANGES[change](made_up_stock(seed))
    found = run(stock, source, estimators, **settings)
    assert_same(found, unchanged(seed, source, estimators), SCALES.get(change, 1), source)


@pytest.mark.parametrize("change", ["scale-1e-3", "calendar", "old-few", "young-zeros"])
@pytest.mark.parametrize("source", ["supplied", "xsa"])
def test_the_main_changes(source, change):
    check_change(change, 1, source, ("xsa", "index"))


@pytest.mark.validation
@pytest.mark.parametrize("change", CHANGES)
@pytest.mark.parametrize(("source", "seed"), list(zip(SOURCES, (1, 5, 6, 1), strict=True)))
def test_every_change_for_every_source_and_estimator(source, seed, change):
    check_change(change, seed, source, EVERY_ESTIMATOR)


def assess(stock, method, index=None, **settings):
    own = {"vpa": {"terminal_f": 0.3}, "sam": {"residuals": False, "leave_out": False} | MEAN_F}.get(
        method, {}
    )
    units = {"numbers_unit": "thousands", "weight_unit": "kg"}
    return mse.assess(stock, method, {"peels": 0} | units | own | settings)


@pytest.mark.validation
@pytest.mark.parametrize("change", CHANGES)
@pytest.mark.parametrize("method", ["xsa", "laurec-shepherd", "vpa", "sam"])
def test_every_change_for_every_assessment(method, change):
    stock, settings = CHANGES[change](made_up_stock(5))
    found, expected = assess(stock, method, **settings), assess(made_up_stock(5), method)
    limit = OPTIMISED if method == "sam" else ROUNDING
    assert_allclose(found["fbar"], expected["fbar"], limit, equal_nan=False)
    is_drawn_anew = method == "sam" and change == "calendar"  # its forecast draws by calendar year
    for key in ["ssb"] if is_drawn_anew else ["ssb", "option_catch"]:
        assert_allclose(found[key], SCALES.get(change, 1) * expected[key], limit, err_msg=key)


@pytest.mark.validation
@pytest.mark.xfail(
    reason="as in R, they come from the logs of the catches", raises=AssertionError, strict=True
)
def test_sams_default_mean_f_ages_do_not_depend_on_the_scale():
    usual, small = (
        assess(times(made_up_stock(5), NUMBERS, scale), "sam", fbar_ages=None) for scale in (1, 1e-3)
    )
    assert_allclose(small["fbar"], usual["fbar"], OPTIMISED)


@pytest.mark.parametrize("method", ["xsa", "laurec-shepherd", "vpa"])
def test_a_long_closure_in_the_history_does_not_bring_in_the_scale(method):
    stock = made_up_stock(1)
    stock = stock.assign(
        catch_numbers=stock["catch_numbers"].where(~stock["year"].isin(range(2004, 2011)), 0)
    )
    usual, small = (assess(times(stock, NUMBERS, scale), method) for scale in (1, 1e-6))
    assert_allclose(small["stock_numbers"], 1e-6 * usual["stock_numbers"], ROUNDING, equal_nan=False)


def run_life(estimators, unfished_ssb=1000.0, size=(2, 4)):
    """With all its errors, since neither its fleets nor its years change."""
    life = {"linf": 50, "k": 0.4, "l50": 30, "history_years": 25, "index_at_age": True}
    scenario = mse.Scenario(
        format_version=2,
        stock={"life_history": life | {"unfished_ssb": unfished_ssb}},
        procedures=procedures(estimators, None),
    )
    return mse.run(scenario, replicates=size[0], years=size[1], jobs=1)


@pytest.mark.parametrize(
    "estimators", [("xsa",), pytest.param(EVERY_ESTIMATOR, marks=pytest.mark.validation)], ids=["xsa", "all"]
)
def test_the_scale_of_a_life_history(estimators):
    expected = run_life(estimators)
    for scale in SCALES.values():
        assert_same(run_life(estimators, 1000 * scale), expected, scale, "life history")


@pytest.mark.validation
@pytest.mark.parametrize("source", [*SOURCES, "life history"])
def test_fewer_years_or_replicates_leave_the_first_ones_as_they_were(source):
    if source == "life history":
        sized = partial(run_life, EVERY_ESTIMATOR)
    else:
        sized = partial(run, made_up_stock(6), source, EVERY_ESTIMATOR, noisy=True)
    whole = sized(size=(19, 6))
    assert (whole["ssb"].isel(year=-1).std("replicate") > 0).all()
    for replicates, years in ((3, 6), (19, 3)):
        part = sized(size=(replicates, years))
        first = whole.isel(replicate=slice(replicates), year=slice(years))
        for key in (*IN_TONNES, *RATES, "status"):
            assert_array_equal(part[key], first[key], f"{key} with {replicates} replicates, {years} years")
