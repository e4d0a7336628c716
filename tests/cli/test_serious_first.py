"""A landings series that starts 16 years early, and that is half the catch at age."""

import json
import shutil
from pathlib import Path

import mse

CASE = Path(__file__).parents[1] / "cases/long-landings-in-other-units"


def test_notes_on_files_do_not_hide_the_serious_finding_or_the_check(cli):
    shutil.copytree(CASE, "stock")
    status, _, errors = cli("init", "stock", "--out", "s.toml")
    assert (status, errors.count("landings.csv"), errors.count("2.00 times the reported")) == (0, 1, 1)

    status, screen, errors = cli("run", "s.toml", "--replicates", 8, "--jobs", 1)
    said = [line for line in errors.splitlines() if line.startswith(("Serious:", "Warning:", "Note:"))]
    assert status == 0
    assert [line.split(":")[0] for line in said] == ["Serious", "Warning", "Note"]
    assert said[0].startswith("Serious: The history's catch is typically 2.00 times the reported total.")
    assert said[0].endswith("both include the same discards.")
    assert "Check of the operating model" in screen

    with mse.open_result("s.nc") as result:
        stored = json.loads(result.attrs["findings"])
    assert (stored[0]["kind"], stored[0]["level"]) == ("history-misfit", "serious")
    assert [one["level"] for one in stored if "landings.csv" in one["text"]] == ["note"]
