"""The second promise: what users stored with a release opens whole, and gives the same numbers."""

import io
import runpy
import shutil
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import mse
from promises.corrections import CORRECTED, HERE, NOT_BINDING, ROUNDING, corrected_file
from promises.freeze import TOOLS
from promises.surface import settings_of

RELEASES = sorted(file.parent for file in HERE.glob("*/surface.json"))
SCENARIOS = [file for release in RELEASES for file in sorted(release.glob("*.toml"))]
RESULTS = [file.with_suffix(".nc") for file in SCENARIOS]
SCRIPT_RESULTS = [release / "own_code.nc" for release in RELEASES]
TOOL_RESULTS = [release / name for release in RELEASES for name in TOOLS if (release / name).exists()]


def each(name, paths):
    return pytest.mark.parametrize(name, paths, ids=lambda path: f"{path.parent.name}/{path.name}")


@cache
def _loaded(file):
    return xr.load_dataset(file)


def stored_in(file):
    return _loaded(file).copy(deep=True)


def due_from(file):
    """What a repeat must give: the file, with any variables that have since been corrected."""
    corrected = stored_in(corrected_file(file)) if corrected_file(file).exists() else {}
    return stored_in(file).assign({name: corrected[name].variable for name in corrected})


def assert_same(found, stored, name):
    found, stored = np.asarray(found), np.asarray(stored)
    assert found.shape == stored.shape, name
    if stored.dtype.kind == "f":
        np.testing.assert_allclose(found, stored, err_msg=name, **ROUNDING)
    else:
        assert found.tolist() == stored.tolist(), name


def assert_holds(found, file, but=(), read=due_from):
    """`found` has every variable and label of the file, with its dimensions, units and numbers."""
    for name, stored in read(file).variables.items():
        assert found[name].dims == stored.dims, name
        assert found[name].attrs.get("units") == stored.attrs.get("units"), name
        if not name.startswith(but):
            assert_same(found[name], stored, name)


@each("file", RESULTS + SCRIPT_RESULTS)
def test_a_result_opens_whole(file):
    with mse.open_result(file) as result:
        assert_holds(result, file, read=stored_in)
        assert stored_in(file).attrs.keys() <= result.attrs.keys()


@each("file", sorted((HERE / "corrected").glob("*/*.nc")))
def test_a_correction_moves_no_more_than_it_says(file):
    name = file.relative_to(HERE / "corrected").as_posix()
    stored, corrected, allowed = stored_in(HERE / name), stored_in(file), CORRECTED[name]
    if isinstance(allowed, set):
        assert set(corrected) == allowed
        return
    for key, values in corrected.items():
        old = stored[key].values
        np.testing.assert_allclose(values, old, rtol=0, atol=allowed * np.nanmax(abs(old)), err_msg=key)


def test_the_replay_of_a_corrected_result_says_so():
    with pytest.warns(
        mse.DataWarning, match="Release 0.2.0 made this result, and the replay's catches differ"
    ):
        mse.replay(HERE / "0.2.0/spict.nc", 2)


@each("file", RESULTS)
def test_a_result_gives_the_same_summary(file, cli):
    status, text, _ = cli("summary", file, "--csv")
    assert status == 0
    found, stored = pd.read_csv(io.StringIO(text)), pd.read_csv(file.with_suffix(".csv"))
    later = stored["first_year"] > stored["first_year"].min()
    for name in stored:
        rows = later if name.startswith(NOT_BINDING) else slice(None)
        assert_same(found[name][rows], stored[name][rows], name)


@each("file", RESULTS)
def test_a_result_is_printed_and_reported(file, cli):
    status, text, _ = cli("summary", file)
    assert status == 0
    assert cli("report", file, "--out", "report.html")[0] == 0
    page = Path("report.html").read_text(encoding="utf-8")
    for procedure in stored_in(file)["procedure"].values:
        assert procedure in text
        assert procedure in page


@each("file", RESULTS)
def test_a_result_reruns(file, cli):
    assert cli("run", file, "--out", "again.nc")[0] == 0
    with mse.open_result("again.nc") as again:
        assert_holds(again, file, but=NOT_BINDING)


@each("file", SCENARIOS)
def test_a_scenario_keeps_its_defaults_and_its_numbers(file):
    stored = stored_in(file.with_suffix(".nc"))
    was = settings_of(stored.attrs["scenario"])
    result = mse.run(file, replicates=was["run.replicates"], years=was["run.years"])
    assert_holds(result, file.with_suffix(".nc"), but=NOT_BINDING)
    now = settings_of(result.attrs["scenario"])
    del was["format_version"]  # a scenario may be brought up to date as it is read
    assert {key: now.get(key) for key in was} == was


@each("file", RESULTS)
def test_each_procedure_of_a_result_replays(file):
    stored = due_from(file)
    # A result of criteria has no trajectories of its own to compare with.
    whole = stored if "catch" in stored else mse.run(mse.load_scenario(file, {"output": "trajectories"}))
    sweeps = {dim: stored[dim].values[-1].item() for dim in stored["blim"].dims}
    for procedure in stored["procedure"].values.tolist():
        case = sweeps | {"procedure": procedure}
        replayed = mse.replay(file, 2, case).sel(year=whole["year"])
        for name in ("catch", "tac", "ssb", "fbar", "recruits"):
            assert_same(replayed[name], whole[name].sel(case).sel(replicate=2), f"{procedure} {name}")


@each("release", RELEASES)
def test_a_replay_gives_the_same_detail(release, cli):
    assert cli("replay", release / "ages.nc", 1, "--set", "procedure=ices", "--out", "replay.nc")[0] == 0
    assert_holds(xr.load_dataset("replay.nc"), release / "replay.nc")


@each("release", RELEASES)
def test_a_script_with_its_own_rule_and_estimator_gives_the_same_numbers(release, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    stored = release / "own_code.nc"
    shutil.copy(stored, tmp_path)  # the script replaces its earlier result
    script = runpy.run_path(str(release / "own_code.py"), run_name="__main__")
    assert_holds(script["result"], stored)
    case = {"procedure": "cautious", "share": 0.5}
    replayed = mse.replay(stored, 3, case, scenario=script["scenario"])
    catch = due_from(stored)["catch"].sel(case).sel(replicate=3)
    assert_same(replayed["catch"].sel(year=catch["year"]), catch, "catch")


@each("release", RELEASES)
@pytest.mark.parametrize("name", ["stock.nc", "stock-csv", "stock-lowestoft"])
def test_a_stock_opens_whole(release, name):
    assert_holds(mse.read_stock(release / name), release / "stock.nc")


@each("release", RELEASES)
def test_an_assessment_opens_and_is_repeated(release, cli):
    file = release / "assessment.nc"
    stored, stock = stored_in(file), mse.read_stock(file)
    for name in ("stock_numbers", "fishing_mortality", *xr.load_dataset(release / "stock.nc")):
        assert_same(stock[name], stored[name], name)
    drawn = [line.get_ydata() for axes in mse.plot_assessment(stored).axes for line in axes.lines]
    assert any(np.array_equal(values, stored["ssb"]) for values in drawn)
    assert cli("assess", release / "stock.nc", "--set", "max_iterations=200", "--out", "again.nc")[0] == 0
    assert_holds(xr.load_dataset("again.nc"), file)


@each("file", TOOL_RESULTS)
def test_a_fit_or_an_advice_is_drawn_and_repeated(file, cli):
    plot = mse.plot_advice if TOOLS[file.name][0] == "advise" else mse.plot_assessment
    assert any(axes.lines for axes in plot(stored_in(file)).axes)
    assert cli(*TOOLS[file.name], "--out", "again.nc")[0] == 0
    assert_holds(xr.load_dataset("again.nc"), file)
