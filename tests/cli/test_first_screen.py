"""`mse run` prints little, the most serious first, and what it leaves out is in `mse summary`."""

import sys
from pathlib import Path

import pytest
from rich.console import Console
from rich.text import Text

import mse
from mse.findings import COLLAPSE, FILLED_IN, NOT_READ, as_attributes, from_attributes, give

COD = '[stock]\npath = "bundled:north-sea-cod"\nfbar_ages = [2, 8]\n[run]\nreplicates = 4\nyears = 3\n'


def rows(text):
    """As a terminal of 80 columns folds it."""
    console = Console(width=80)
    unbroken = (Text(line.replace(" ", "_")) for line in text.splitlines())
    return sum(len(line.wrap(console, 80, overflow="fold")) for line in unbroken)


@pytest.fixture
def run(cli, monkeypatch):
    def call(*arguments):
        status, out, errors = cli("run", *arguments, "--jobs", 1, "--out", "r.nc")
        return status, errors + out

    monkeypatch.setenv("COLUMNS", "80")
    return call


def crowded(count):
    """Each procedure has a long name, a standard, and a setting that gives a warning."""
    return COD + "".join(
        f'[procedures."{"鱈" * 20}-{i}"]\nrule = "ices"\nestimator = "perfect"\nftarget = {0.1 + i / 20}\n'
        f"btrigger = 1e5\nf_floor = 0.{i + 1}\n"
        f'[standards.s{i}]\ncriterion = "prob3"\nat_most = 0.{i + 1}\nwindow = "all"\n'
        for i in range(count)
    )


def test_a_large_sweep_shows_its_riskiest_condition_and_its_best_case(run):
    sweeps = ["--set=errors=none", "--set=sweep.implementation_bias=[1, 1.3, 0.8]"]
    status, text = run("north-sea-cod", "--replicates=4", "--years=4", *sweeps)
    assert status == 0 and rows(text) <= 45 and max(map(len, text.splitlines())) <= 80
    for words in (
        "Check of the operating model",
        "bias = 1.3: true",
        "12 of the 66 cases",
        "Saved r.nc",
    ):
        assert words in text
    with mse.open_result("r.nc") as result:
        table = mse.summary(result.sel(implementation_bias=1.3)).query("window == 'all' and prob3 <= 0.05")
    for name, part in table.groupby("procedure"):
        best = part.loc[part["mean_catch"].idxmax()]
        (line,) = (line for line in text.splitlines() if line.startswith(f"{name}, lam = {best['lam']:g} "))
        assert float(line.split("±")[0].split()[-1]) == pytest.approx(best["mean_catch"] / 1000, abs=0.51)


def test_a_crowded_run_keeps_its_check_and_loses_no_warning(run, cli):
    Path("s.toml").write_text(crowded(20), encoding="utf-8")
    status, text = run("s.toml")
    assert status == 0 and text.count(" ± ") == 1 + 12 * 2 and text.count("\nStandard s") == 3
    for words in ("Check of the operating model", "\nPass: ", "\nFail: ", "the other standards: 17."):
        assert words in text
    with mse.open_result("r.nc") as result:
        kept = [one.text for one in from_attributes(result.attrs) if one.level == "warning"]
    assert sorted(text.count(f"Warning: {message}") for message in kept) == [0] * (len(kept) - 8) + [1] * 8
    assert f"gives {len(kept) - 8} more warnings." in text
    summary = cli("summary", "r.nc")[1]
    assert all(message in summary for message in kept) and "Check of the operating model" in summary


NOTES = [NOT_READ.of(f"Column {name} is not read.") for name in "abc"]
WARNINGS = [FILLED_IN.of(f"Gap {number} is filled in.") for number in range(10)]
SERIOUS = COLLAPSE.of("The stock collapses. " * 20)


def findings_in(text):
    return [line for line in text.splitlines() if line.startswith(("Serious: ", "Warning: ", "Note: "))]


def test_serious_findings_come_first_and_only_stored_ones_are_folded(run, cli, monkeypatch):
    Path("s.toml").write_text(COD + '[procedures.a]\nrule = "status-quo"\n')
    result = mse.run("s.toml", jobs=1)
    result.attrs |= as_attributes([*NOTES, *WARNINGS, SERIOUS, NOT_READ.at("d.csv").of("It is not read.")])
    in_folder = NOT_READ.at(Path("my data/d.csv").absolute()).of("It is not read.")

    def simulate(*_, out, **__):
        give([FILLED_IN.of("Not stored."), NOT_READ.of("Nor is this."), in_folder, *NOTES, *WARNINGS])
        give([SERIOUS, *WARNINGS])
        give([SERIOUS])
        print("Simulating", file=sys.stderr)
        result.to_netcdf(out)
        return result

    monkeypatch.setattr(mse, "run", simulate)
    status, text = run("s.toml")
    assert status == 0 and text.index("Serious: ") < text.index("Simulating") < text.index("Warning: ")
    assert findings_in(text) == [
        f"Serious: {SERIOUS}",
        "Warning: Not stored.",
        *(f"Warning: {one}" for one in WARNINGS[2:]),
        "Warning: `mse summary` gives 2 more warnings.",
        "Note: Nor is this.",
        "Note: `mse summary` gives 4 notes. Notes change no result.",
    ]
    whole = [f"{one.level.capitalize()}: {one}" for one in [SERIOUS, *WARNINGS, *NOTES]]
    whole.append("Note: d.csv: It is not read.")
    assert cli("summary", "r.nc")[1].splitlines()[: len(whole)] == whole
    assert findings_in(cli("summary", "r.nc", "--csv")[2]) == whole


@pytest.mark.parametrize(("failure", "expected"), [(KeyboardInterrupt, 130), (OSError, 1)])
def test_a_run_that_stops_prints_all_that_it_held(run, monkeypatch, failure, expected):
    def simulate(*_, **__):
        give([*NOTES, *WARNINGS, SERIOUS])
        raise failure

    monkeypatch.setattr(mse, "run", simulate)
    status, text = run("north-sea-cod")
    assert status == expected
    assert findings_in(text) == [f"{one.level.capitalize()}: {one}" for one in [SERIOUS, *WARNINGS, *NOTES]]


def test_a_failed_run_prints_every_warning(run, monkeypatch):
    def fail(*_):
        raise OSError("disk full")

    monkeypatch.setattr("mse.execution.tasks.simulate", fail)
    Path("s.toml").write_text(crowded(20), encoding="utf-8")
    status, text = run("s.toml")
    assert (status, text.count("f_floor has no effect")) == (1, 20)


def test_a_warning_is_printed_once_and_a_failed_function_is_named(run):
    Path("mine.py").write_text("def rule(now):\n    return 1 / 0\n")
    Path("s.toml").write_text(
        crowded(1) + '[procedures.mine]\nrule = "mine.py:rule"\nestimator = "perfect"\n', "utf-8"
    )
    status, text = run("s.toml")
    assert (status, text.count("f_floor has no effect"), text.count("ZeroDivisionError")) == (0, 1, 1)
    assert "Not judged: mine (your own function failed)." in text and "mine 100%" in text
