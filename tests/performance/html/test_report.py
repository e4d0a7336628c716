"""The report as a reader without scripts sees it, and the numbers that it embeds for its charts."""

import json
import re
from html.parser import HTMLParser
from xml.etree.ElementTree import TreeBuilder

import numpy as np
import pytest

import mse
from mse.findings import COLLAPSE, FILLED_IN, JUMP, NOT_READ, as_attributes
from mse.performance.html import contents
from mse.performance.html.futures import Futures
from mse.performance.measures import Measure
from mse.performance.text.summary import verdict_lines
from mse.performance.verdict.ranking import rank

SWEEPS = {"sweep.lam": [1, 0, 0.5], "sweep.errors": ["none", "plausible"]}


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.size, self.builder = path.stat().st_size, TreeBuilder()
        before, scripts = path.read_text(encoding="utf-8").split('<script type="application/json" id="data">')
        self.feed(f"{before}</body></html>")
        self.root, self.data = self.builder.close(), json.loads(scripts.partition("</script>")[0])
        self.text = " ".join("".join(self.root.find("body").itertext()).split())

    def handle_starttag(self, tag, attrs):
        self.builder.start(tag, dict(attrs))
        if tag in ("meta", "link"):
            self.builder.end(tag)

    def handle_endtag(self, tag):
        self.builder.end(tag)

    def handle_data(self, data):
        self.builder.data(data)

    def rows(self, table):
        """Each cell as its pieces of text."""
        rows = self.root.findall(f".//table[@id='{table}']/tbody/tr")
        return [[list(cell.itertext()) for cell in row] for row in rows]

    def each(self, part, result):
        """Each embedded item, with its case of the result."""
        for key, item in self.data[part].items():
            at = zip(self.data["dims"], map(int, key.split(",")), strict=True)
            yield item, result.isel({dim["name"]: position for dim, position in at})


@pytest.fixture
def page(tmp_path):
    return lambda result, **options: Page(mse.report(result, tmp_path / "report.html", **options))


@pytest.fixture
def build(make_result):
    def call(*arguments, **given):
        result = make_result(*arguments, **given)
        each = result["ssb"].isel(year=0, drop=True) * 0
        return result.assign(tac=result["catch"], blim=6e4, f_msy=each + 0.4, ssb_msy=each + 1.1e5)

    return call


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    path = tmp_path_factory.mktemp("report") / "cod.nc"
    sweeps = SWEEPS | {"run.output": "ages"}
    mse.run(mse.load_scenario("north-sea-cod", sweeps), replicates=12, years=12, jobs=1, out=path)
    return path


@pytest.fixture(scope="module")
def cod_result(file):
    with mse.open_result(file) as result:
        yield result


@pytest.fixture(scope="module")
def cod_page(file):
    return Page(mse.report(file, file.with_name("first.html")))


@pytest.fixture
def model_set(build):
    """Two reference models and a trial. "bold" fails in the lighter model, and "fair" only in the trial."""
    ssb = np.full((3, 3, 40, 12), 1e5)
    ssb[0, 1, :6, 10] = ssb[1, 2, :20, 10] = 1e4
    catch = np.array([3e5, 2e5, 1e5])[:, None, None, None] * np.array([1, 2, 9])[:, None, None]
    names = {"procedure": ["bold", "fair", "shy"], "operating_model": ["base", "low", "trial"]}
    roles = {"weight": [0.75, 0.25, 0], "robustness": [False, False, True]}
    result = build(names, ssb=ssb, catch=catch)
    return result.assign_coords({name: ("operating_model", values) for name, values in roles.items()})


def with_standards(result, **standards):
    return result.assign_attrs(standards=json.dumps(standards))


def close(found, expected, digits=4):
    return np.allclose(np.array(found, float), expected, rtol=5.1 * 10.0**-digits, equal_nan=True)


def test_the_table_holds_the_files_numbers(cod_page, cod_result):
    long = cod_result.isel(year=slice(9, None))
    risk = (long["ssb"] < long["blim"]).mean("replicate").max("year")
    rows = cod_page.rows("criteria")
    assert len(rows) == 6
    for _, (option,), verdict, (prob3, _), (catch, _), *_ in rows:
        procedure, lam = re.fullmatch(r"(\w+), lam = ([\d.]+)", option).groups()
        at = {"procedure": procedure, "lam": float(lam)}
        assert ("Provisional pass" in verdict[0]) == (risk.sel(at).max() <= 0.05)
        at["errors"] = "plausible"
        assert float(prob3) == pytest.approx(100 * float(risk.sel(at)), abs=0.051)
        assert float(catch) == pytest.approx(float(long["catch"].sel(at).mean()) / 1e3, abs=0.51)
    passing = int((risk <= 0.05).all("errors").sum())
    assert f"{passing} of the 6 options meet the standard at every value of errors" in cod_page.text
    assert cod_page.root.find(".//pre").text == cod_result.attrs["scenario"]
    blim = f"{float(cod_result['blim'].max()) / 1e3:.4g} thousand tonnes"
    assert re.search(f"{blim}.*The true history is rebuilt from the supplied F", cod_page.text)


def test_every_embedded_criterion_is_that_of_the_file(cod_page, cod_result):
    scales = {"%": 100, "thousand tonnes": 1e-3}
    assert len(cod_page.data["cases"]) == 12 and len(cod_page.data["criteria"]) > 20
    for cells, own in cod_page.each("cases", mse.criteria(cod_result)):
        for at, criterion in enumerate(cod_page.data["criteria"]):
            figures = np.array([own[criterion["name"] + end] for end in ("", "_lower", "_upper")]).T
            expected = scales.get(criterion["unit"], 1) * np.where(np.isinf(figures), np.nan, figures)
            assert close([window[at][:3] for window in cells], expected, 6), criterion["name"]


def test_the_futures_are_those_of_the_file(cod_page, cod_result):
    assert len(cod_page.data["details"]) == 12
    for detail, own in cod_page.each("details", cod_result):
        for name, scale in {"ssb": 1e-3, "fbar": 1, "catch": 1e-3}.items():
            fan, values = detail["fans"][name], scale * own[name].values
            expected = np.quantile(values, [0.05, 0.5, 0.95], axis=0, method="averaged_inverted_cdf")
            assert close([fan["lower"], fan["median"], fan["upper"]], expected)
            assert close(fan["singles"], values[:3]) and close(fan["history"], scale * own[f"history_{name}"])
        assert close(detail["fans"]["ssb"]["limits"], own["blim"] / 1e3)
        ratios = np.array([own["ssb"] / own["ssb_msy"], own["fbar"] / own["f_msy"]])
        assert close(detail["kobe"]["path"], np.median(ratios, axis=1))
        assert close(detail["kobe"]["windows"][0]["ends"], ratios[..., 4], 3)
        pairs = np.array([own["fbar"].values.ravel(), own["fbar_estimate"].values.ravel()])
        found = detail["estimates"]["fbar"]
        assert close([found["true"], found["seen"]], pairs[:, np.isfinite(pairs[1])], 3)


def test_a_mixture_follows_the_weights(build):
    models = [build(shape=(40, 3), seed=seed).isel(procedure=0) for seed in (1, 2)]
    futures = Futures(models, np.array([0.75, 0.25]))
    values, shares = futures.series("ssb"), [0.05, 0.5, 0.95]
    pooled = np.concatenate(values[[0, 0, 0, 1]])
    expected = np.quantile(pooled, shares, axis=0, method="averaged_inverted_cdf")
    assert np.allclose(futures.quantiles(values, shares), expected)
    assert (futures.first(values, 20) == values[1, :20]).all(axis=1).sum() == 5


def test_ranks_verdicts_and_options(page, build):
    ssb = np.full((4, 200, 20), 1e5)
    ssb[0, :60, 15] = ssb[1, :10, 15] = ssb[3, :100, 2] = 1e4
    catch = np.array([4e5, 3e5, 1e5, 2e5])[:, None, None]
    result = build({"procedure": ["risky", "edge", "safe", "slow"]}, ssb=ssb, catch=catch)
    found = page(result)
    assert [(row[1][0], row[2], row[3][0]) for row in found.rows("criteria")] == [
        ("edge", ["✓ Passes?", "too close to be sure"], "5.0"),
        ("slow", ["✓ Passes"], "0.0"),
        ("safe", ["✓ Passes", "dominated by rank 2"], "0.0"),
        ("risky", ["✗ Fails"], "30.0"),
    ]
    assert "3 of the 4 procedures meet the standard." in found.text
    assert "Pass: edge?, slow, safe. Fail: risky." in found.text
    assert "“edge” gives the highest catch: 300 thousand tonnes" in found.text
    assert "Dominated: safe (by slow)." in found.text
    assert "“edge” cannot be told from “slow”, “safe” and “risky” in yearly change in catch." in found.text
    assert [row[2] for row in found.rows("ties")] == [[], ["safe"], ["slow"], []]  # in Prob3
    assert "uncertain for 1 procedure, marked" in found.text
    assert [row[1][0] for row in page(result, window="short").rows("criteria")][::3] == ["risky", "slow"]
    assert "All of the 4 procedures meet" in page(result, standard=0.4).text


def test_a_risk_is_not_rounded_onto_the_standard():
    measure = Measure("Risk", "%", 100, 1, [0.05])
    assert [measure.text(x) for x in (0.05, 0.0504, 0.0496, 0.06)] == ["5.0", "5.04", "4.96", "6.0"]


def test_failures_are_counted(page, build):
    status = np.zeros((2, 4, 20), int)
    status[1, 0, :3], status[1, 1, :7], status[0, 2, 0] = 1, 9, 2
    found = page(build({"procedure": ["a", "b"]}, status=status))
    assert [row[2][0] for row in found.rows("failure-totals")] == ["10", "1", "0", "7", "0"]
    assert found.rows("failure-cases") == [
        [["b"], ["10"], ["0"], ["0"], ["7"], ["0"]],
        [["a"], ["0"], ["1"], ["0"], ["0"], ["0"]],
    ]


def test_a_set_is_judged_by_its_standards(page, model_set):
    risk = {"criterion": "prob3", "at_most": 0.05, "window": "long"}
    found = page(with_standards(model_set, risk=risk))
    assert re.search(r"2 of the 3 procedures meet the standard\..* Pass: fair\?, shy\?\.", found.text)
    assert "250 thousand tonnes a year on average, weighted over the reference set" in found.text
    assert "miss a standard in a trial: fair (in trial)." in found.text
    value, where = found.rows("standards")[-1][2]
    assert value == "15.0" and where.endswith("model low")
    assert found.data["cases"]["0,3"][1][0][0] == 3.75
    assert "Cases, of 9" in found.text

    weighted = with_standards(model_set, risk=risk | {"over": "weighted"})
    assert re.search("All of the 3 procedures meet.* Its risk is 3.8%", page(weighted).text)
    assert "2 of the 3 procedures meet all the standards" in page(weighted, standard=0.05).text
    assert "Pass: fair?, shy?." in page(model_set.sel(operating_model="low")).text
    no_msy = model_set.assign(f_msy=model_set["f_msy"].where(model_set["operating_model"] != "low"))
    assert page(no_msy).data["details"]["0,3"]["kobe"]["lacking"] == ["low"]
    assert (
        "Not judged: bold, shy, fair (none of these operating models has a weight)"
        in page(model_set.isel(operating_model=[2])).text
    )


def test_the_worst_model_is_named_apart_from_the_weighted_standard(page, model_set):
    risk = {"criterion": "prob3", "at_most": 0.05, "window": "long", "over": "weighted"}
    found = page(with_standards(model_set, risk=risk, calm={"criterion": "catch_aav", "at_most": 0.5}))
    assert re.search(r"worst-case risk is 15.0% \(.*?\), for model low\. The standard “risk”", found.text)
    assert "weighted over the reference set: 3.8%." in found.text
    assert found.rows("standards")[0][2][0] == "3.8"


def test_the_screen_and_the_page_judge_across_conditions(page, build):
    ssb = np.full((2, 2, 200, 12), 1e5)
    ssb[0, 1, :60, 10] = 1e4
    catch = np.array([[3e5, 3e5], [1e5, 1e5]])[..., None, None]
    result = build({"procedure": ["bold", "shy"], "m_shift": [1, 1.5]}, ssb=ssb, catch=catch)
    result = with_standards(result, risk={"criterion": "prob3", "at_most": 0.05})
    text = "\n".join(verdict_lines(rank(result)))
    assert re.search("bold +not met +30.0% .*, m_shift = 1.5", text)
    for words in (
        "meets the standard at every value of m_shift.",
        "Pass: shy.",
        "Fail: bold.",
        "Dominated: none.",
    ):
        assert words in text and words in page(result).text


def test_an_undefined_criterion_is_named_and_is_no_doubt(page, build):
    catch = np.array([0, 1e5])[:, None, None] * np.ones((4, 20))
    calm = {"criterion": "catch_aav", "at_most": 0.5, "window": "long"}
    result = with_standards(build({"procedure": ["zero", "some"]}, catch=catch), calm=calm)
    lines, found = list(verdict_lines(rank(result))), page(result)
    assert "Fail: zero (yearly change in catch undefined)." in lines and "?" not in "".join(lines)
    assert found.rows("criteria")[1][2][0] == "✗ Fails" and found.rows("standards")[1][2][0] == "undefined"
    assert "Fail: zero (yearly change in catch undefined)" in found.text
    assert "would narrow" not in found.text


def test_landings_are_shown_only_beside_discards(page, build):
    catch = np.full((4, 20), 2e5)
    assert "Mean landings" not in page(build(catch=catch, landings=catch)).text
    (row,) = page(build(catch=catch, landings=0.8 * catch)).rows("criteria")
    assert [cell[0] for cell in row[4:6]] == ["200", "160"]


@pytest.mark.filterwarnings("error")
def test_one_closed_year_of_one_replicate_without_estimates_or_msy(page, build):
    zero, unknown = np.zeros((1, 1)), np.full((1, 1), np.nan)
    result = build(catch=zero, fbar=zero, ssb_estimate=unknown, fbar_estimate=unknown)
    found = page(result.assign(f_msy=result["f_msy"] * np.nan).isel(procedure=0, replicate=0, year=0))
    (detail,) = found.data["details"].values()
    assert detail["kobe"] is None and detail["estimates"] == {"ssb": None, "fbar": None}
    assert "cannot measure a risk" in found.text and "closes the fishery in 100%" in found.text
    assert not re.search(r"\b(nan|inf)\b", found.text)


def test_a_large_sweep_is_bounded_and_says_what_it_leaves_out(page, build, monkeypatch):
    budgets = {"cases": 10_000, "details": 5_000, "checks": 1}
    monkeypatch.setattr(contents, "BUDGETS", budgets)
    for module in ("page", "contents"):
        monkeypatch.setattr(f"mse.performance.html.{module}.MOST_IN_FULL", 20)
    found = page(build({"procedure": ["a", "b"], "x": np.arange(12)}, (3, 2)))
    cases, details = found.data["cases"], found.data["details"]
    for part in ("cases", "details"):
        assert 0.7 < len(json.dumps(found.data[part], separators=(",", ":"))) / budgets[part] < 1.02
    assert len(found.rows("criteria")) == len(cases) < 24
    assert {key[0] for key in details} == {"0", "1"}
    for words in (
        "Only the main criteria",
        f"those of {len(cases)} of the 24",
        f"for {len(details)} of the 24",
    ):
        assert words in found.text


def test_the_budgets_keep_the_page_under_10_mb(page, build):
    tables = 1_200_000  # four of 500 rows, and the list of options
    assert page(build()).size + sum(contents.BUDGETS.values()) + tables < 10e6


def test_stored_criteria_give_the_same_tables(page, cod_page):
    scenario = mse.load_scenario("north-sea-cod", SWEEPS | {"run.output": "criteria"})
    stored = page(mse.run(scenario, replicates=12, years=12, jobs=1))
    assert "kept only its criteria" in stored.text
    assert stored.data["cases"] == cod_page.data["cases"]
    for table in ("standards", "failure-totals"):
        assert stored.rows(table) == cod_page.rows(table) != []


def test_the_command(cli, file, tmp_path):
    assert cli("report", file, "--window", "short", "--standard", "0.1")[0] == 0
    assert "Prob3 at most 10% in 1988-1992 (window “short”)" in Page(file.with_suffix(".html")).text
    (tmp_path / "notes.html").write_text("notes")
    for arguments, words in {
        ("--out", file): "not an HTML file",
        ("--out", "notes.html"): "not an HTML file",
        ("--window", "lng"): "Did you mean 'long'",
        ("--standard", "5"): "0.05 for 5%",
    }.items():
        status, _, errors = cli("report", file, *arguments)
        assert status == 2 and words in errors
    assert (tmp_path / "notes.html").read_text() == "notes"


def test_a_failure_leaves_the_old_page(build, tmp_path, monkeypatch):
    def full(*_, **__):
        raise OSError("full")

    out = tmp_path / "report.html"
    out.write_text(old := "<title>old: management strategy evaluation</title>")
    monkeypatch.setattr("mse.performance.html.page._render", lambda *_: "new")
    monkeypatch.setattr("os.fsync", full)
    with pytest.raises(OSError, match="full"):
        mse.report(build(), out)
    assert [path.read_text() for path in tmp_path.iterdir()] == [old]


def test_the_runs_warnings_open_the_page_as_text(page, build):
    found = page(build().assign_attrs(warnings='["<b>M</b> is odd"]'))
    assert found.text.index("<b>M</b> is odd") < found.text.index("How sure")


def test_serious_findings_come_first_and_notes_on_files_come_last(page, build):
    given = [NOT_READ.of("column a"), FILLED_IN.of("a gap"), JUMP.of("it jumps"), COLLAPSE.of("it dies")]
    main = page(build().assign_attrs(as_attributes(given))).root.find("body/main")
    listed = [(part.get("id"), [one.text for one in part.findall("ul/li")]) for part in main.iter()]
    assert [pair for pair in listed if pair[1] or pair[0] in ("verdict", "failures")] == [
        ("serious", ["it dies"]),
        ("warnings", ["it jumps"]),
        ("verdict", []),
        ("failures", []),
        ("file-warnings", ["a gap"]),
        ("notes", ["column a"]),
    ]
    notes = main.find(".//details[@id='notes']")
    assert "open" not in notes.attrib and notes.find("summary").text.startswith("1 note")


def test_a_procedure_whose_function_failed_is_marked_and_not_recommended(page, build):
    catch, status = (np.reshape(pair, (2, 1, 1)) * np.ones((4, 20)) for pair in ([9e5, 1e5], [1, 0]))
    result = build({"procedure": ["own", "sound"]}, catch=catch, status=status, ssb=2e5)
    result["status"][..., 5:] = 0
    assert "“own” gives the highest catch" in page(result).text
    result.attrs["failed_procedures"] = '["own"]'
    found = page(result)
    assert "1 of the 2 procedures meets the standard. “sound” gives 100" in found.text
    assert [(row[1][0], "Not judged" in row[2][0]) for row in found.rows("criteria")] == [
        ("sound", False),
        ("own", True),
    ]
    assert "No procedure can be recommended" in page(result.sel(procedure="own")).text


def test_the_flag_adds_to_the_scenarios_standards_only_if_given(cli, tmp_path):
    result = mse.run("north-sea-cod-ices", replicates=1, years=2, jobs=1)
    with_standards(result, calm={"criterion": "catch_aav", "at_most": 0.5}).to_netcdf("r.nc")
    for flags, count in {(): 1, ("--standard", "0.05"): 2}.items():
        assert cli("report", "r.nc", *flags)[0] == 0
        assert len(Page(tmp_path / "r.html").rows("standards")[0]) == 2 + count
