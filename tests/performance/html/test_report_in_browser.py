"""The report as a reader uses it, in headless Chromium with no network."""

import csv
import os
import shutil

import numpy as np
import pytest
from playwright.sync_api import sync_playwright

import mse

NAMES = ["plain", "=1+1", '</script><img src=x onerror="alert(1)">', '<a href="x">%{x}</a> &amp; $x$ 鱈']
MODELS = ["base", "<b>low</b>", "@trial"]
NO_NETWORK = "--host-resolver-rules=MAP * ~NOTFOUND"
# The charts are SVG and need none. Chromium would imitate one, which is slow.
NO_GRAPHICS_CARD = ["--disable-gpu", "--disable-software-rasterizer"]


@pytest.fixture(scope="module")
def browser():
    path = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if path is None:
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)("Chromium is not installed")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=[NO_NETWORK, *NO_GRAPHICS_CARD])


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    """A set with a sweep, under names that look like markup and formulas."""
    path = tmp_path_factory.mktemp("browser") / "set.nc"
    changes = {"estimator": "shortcut", "sweep.implementation_bias": [1, 1.3]}
    scenario = mse.load_scenario("example-set", changes)
    mse.run(scenario, replicates=10, years=12, jobs=1, out=path)
    with mse.open_result(path) as opened:
        renamed = opened.isel(operating_model=[0, 1, 3]).assign_coords(
            procedure=NAMES, operating_model=MODELS
        )
        yield renamed.assign_attrs(name="</title><i>cod", warnings='["<u>odd</u>"]')


@pytest.fixture(scope="module")
def file(result, tmp_path_factory):
    return mse.report(result, tmp_path_factory.mktemp("browser") / "report.html")


def drawn(page):
    page.wait_for_selector("body[aria-busy=false]")


def column(page, heading):
    """Its values by procedure, in the order of the rows."""
    rows = page.evaluate("[...criteria.rows].map(row => [...row.cells].map(cell => cell.innerText))")
    at = next(at for at, text in enumerate(rows[0]) if text.startswith(heading))
    return {row[1]: float(row[at].split()[0].replace(",", "")) for row in rows[1:]}


def by_name(values):
    return dict(zip(values["procedure"].values.tolist(), values.values.tolist(), strict=True))


def traces(page, section, panel=0):
    return page.locator(f"#{section} .plot").nth(panel).evaluate("plot => plot.data")


def test_a_reader_explores_the_report(browser, result, file):
    page = browser.new_context(offline=True, viewport={"width": 1366, "height": 800}).new_page()
    faults, requests = [], []
    page.on("console", lambda message: message.type in ("error", "warning") and faults.append(message.text))
    page.on("pageerror", lambda error: faults.append(error))
    page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
    page.on("request", lambda request: request.url.startswith("data:") or requests.append(request.url))
    page.goto(file.as_uri())
    drawn(page)

    # It opens with the weighted models, in the long window and the hardest condition.
    hard = result.sel(implementation_bias=1.3)
    catch = hard["catch"].isel(year=slice(9, None)).mean(["replicate", "year"]) / 1e3
    weighted = catch.weighted(result["weight"]).mean("operating_model")
    assert column(page, "Mean catch") == pytest.approx(by_name(weighted), abs=0.051)

    page.locator("#procedures").get_by_label("plain", exact=True).uncheck()
    page.get_by_label("Operating model", exact=True).select_option(label="@trial (robustness trial)")
    page.locator("#filters").get_by_label("implementation_bias").select_option(label="1")
    page.get_by_label("Window of years").select_option(label="2026-2030 (short)")
    page.locator("#columns").get_by_label("Median SSB").check()
    drawn(page)
    whole = result.sel(procedure=NAMES[1:], operating_model="@trial", implementation_bias=1)
    own = whole.isel(year=slice(5))
    catch = by_name(own["catch"].mean(["replicate", "year"]) / 1e3)
    risk = by_name(100 * (own["ssb"] < own["blim"]).mean("replicate").max("year"))
    ssb = by_name(own["ssb"].median(["replicate", "year"]) / 1e3)
    assert column(page, "Mean catch") == pytest.approx(catch, abs=0.051)
    assert column(page, "Risk, Prob3") == pytest.approx(risk, abs=0.051)
    assert column(page, "Median SSB") == pytest.approx(ssb, abs=0.51)
    assert page.inner_text("#check-scope") == "model @trial, implementation_bias = 1"

    # The charts follow the choice.
    ranked = list(column(page, "Mean catch"))
    page.get_by_label("Across", exact=True).select_option(label="Median SSB")
    dots = traces(page, "tradeoff-charts")[-1]
    assert np.allclose(
        [dots["x"], dots["y"]], np.transpose([(ssb[n], catch[n]) for n in ranked[::-1]]), rtol=1e-5
    )
    page.select_option("#fans-quantity", label="Catch")
    first = whole.sel(procedure=ranked[0])
    *_, single, median = traces(page, "fan-charts")
    assert np.allclose(median["y"], first["catch"].median("replicate") / 1e3, rtol=1e-3)
    assert np.allclose(single["y"], first["catch"][2] / 1e3, rtol=1e-3)
    assert np.allclose(traces(page, "kobe-charts")[0]["y"], first["fbar"][:, 4] / first["f_msy"], rtol=1e-2)
    grid = result["catch"].sel(procedure=ranked[0]).isel(year=slice(5)).mean(["replicate", "year"]) / 1e3
    assert np.allclose(traces(page, "sweep-charts", 6)[0]["z"], grid.T, rtol=1e-5)

    # Names stay text in the hover labels and on the axes.
    page.locator("#tradeoff-charts .plot").scroll_into_view_if_needed()
    for point, name in enumerate(ranked[::-1]):
        place = page.locator("#tradeoff-charts .point").nth(point).bounding_box()
        page.mouse.move(place["x"] + place["width"] / 2, place["y"] + place["height"] / 2)
        page.locator("#tradeoff-charts .hovertext").filter(has_text=name).wait_for(timeout=5000)
    assert "<b>low</b>" in page.locator("#sweep-charts .xtick").all_text_contents()
    assert page.locator("main img, main u, h1 i, svg a").count() == 0
    assert page.title().startswith("</title><i>cod")

    for descending in (False, True):
        page.locator("#criteria").get_by_role("button", name="Mean catch").click()
        assert list(column(page, "Risk, Prob3")) == sorted(catch, key=catch.get, reverse=descending)

    def downloaded(table):
        with page.expect_download() as download:
            page.click(f"#download-{table}")
        with open(download.value.path(), encoding="utf-8-sig", newline="") as text:
            return list(csv.DictReader(text))

    rows, order = downloaded("criteria"), sorted(catch, key=catch.get, reverse=True)
    assert [row["procedure"] for row in rows] == [name.replace("=1+1", "'=1+1") for name in order]
    assert {(row["operating_model"], row["window"]) for row in rows} == {("'@trial", "short")}
    lower = by_name(mse.criteria(whole, names=["mean_catch"])["mean_catch_lower"].sel(window="short") / 1e3)
    for end, expected in {"": catch, ", lower": lower}.items():
        found = [float(row[f"Mean catch (thousand tonnes){end}"]) for row in rows]
        assert found == pytest.approx([expected[name] for name in order], rel=1e-5)
    assert "'=1+1" in [row["Procedure"] for row in downloaded("standards")]

    for box in page.locator("#procedures input").all():
        box.uncheck()
    page.set_viewport_size({"width": 390, "height": 800})
    page.wait_for_function("() => document.documentElement.scrollWidth === 390")
    drawn(page)
    assert "Nothing is chosen" in page.inner_text("#kobe-charts")
    assert faults == [] and requests == [file.as_uri()]


def test_the_verdict_and_the_table_need_no_scripts(browser, file):
    page = browser.new_context(offline=True, java_script_enabled=False).new_page()
    page.goto(file.as_uri())
    assert "of the 4 procedures meet" in page.inner_text(".result")
    assert sorted(page.locator("#criteria tbody th").all_inner_texts()) == sorted(NAMES)
    assert page.locator("#criteria").is_visible() and not page.locator("#tradeoffs").is_visible()
    assert "default-src 'none'" in page.get_attribute("meta[http-equiv]", "content")
