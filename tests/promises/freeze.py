"""Freeze what a release stores and offers, for the tests beside this file.

Make a folder named after the release. Copy into it ages.toml and own_code.py from the last release, and add a
small scenario for each thing that is new. Then, from the root of a clean checkout of the release:

    PYTHONPATH=.:kernels:tests python -m promises.freeze tests/promises/VERSION

A frozen folder never changes afterwards.
"""

import ast
import json
import os
import runpy
import subprocess
import sys
from dataclasses import fields
from pathlib import Path

from pydantic import BaseModel

import mse
from promises import surface

CHECKOUT = Path(mse.__file__).resolve().parents[1]

# What docs/own-rules.md promises, besides the members of Situation itself.
FORECAST = [
    "numbers",
    "selectivity",
    "biology",
    "ssb_at",
    "f_for",
    "next_year",
    "fmax",
    "f01",
    "f_at_spr",
    "yield_per_recruit",
    "spawners_per_recruit",
]
BIOLOGY = [
    "catch_weight",
    "stock_weight",
    "natural_mortality",
    "maturity",
    "f_before_spawning",
    "m_before_spawning",
]
DATA = [
    "years",
    "structure.ages",
    "fleets",
    "catch_numbers",
    "catch",
    "landings",
    "fleet_catch",
    "fleet_biomass",
    "fleet_effort",
    "fleet_start",
    "fleet_end",
    "surveyed",
] + [f"biology.{name}" for name in BIOLOGY]

# What the other tools store, by file.
TOOLS = {
    "sam-fit.nc": ["assess", "bundled:sam-stock", "--method", "sam"],
    "spict-fit.nc": ["assess", "bundled:no-ages", "--method", "spict"],
    "advice.nc": ["advise", "bundled:no-ages", "--set", "linf=60", "--set", "k=0.18"],
}


def command(*arguments):
    environment = os.environ | {"PYTHONPATH": os.pathsep.join([str(CHECKOUT), str(CHECKOUT / "kernels")])}
    subprocess.run([sys.executable, "-m", "mse", *arguments], check=True, env=environment)


def freeze_stock():
    stock = mse.read_stock("bundled:example-stock").isel(year=slice(-12, None))
    stock.attrs["source"] = "bundled:example-stock"  # in place of this machine's path
    mse.write_stock(stock, "stock.nc")
    mse.write_stock(stock, "stock-csv", "csv")
    mse.write_stock(stock, "stock-lowestoft", "lowestoft")
    command("assess", "stock.nc", "--set", "max_iterations=200", "--out", "assessment.nc")


def freeze_tools():
    for name, arguments in TOOLS.items():
        command(*arguments, "--out", name)


def freeze_results():
    command("init", "bundled:example-stock", "--out", "init.toml")
    for scenario in sorted(Path().glob("*.toml")):
        size = ["--replicates", "4", "--years", "4"] if scenario.stem == "init" else []
        command("run", scenario.name, *size, "--out", f"{scenario.stem}.nc")
        mse.summary(mse.open_result(f"{scenario.stem}.nc")).to_csv(
            f"{scenario.stem}.csv", index=False, float_format="%.9g"
        )
    command("replay", "ages.nc", "1", "--set", "procedure=ices", "--out", "replay.nc")
    runpy.run_path("own_code.py", run_name="__main__")


def members():
    def public(names):
        return sorted({name for name in names if not name.startswith("_")})

    return {
        "Scenario": public({*dir(mse.Scenario), *mse.Scenario.model_fields} - set(dir(BaseModel))),
        "Status": list(mse.Status.__members__),
        "Situation": [
            *public([*dir(mse.Situation), *(field.name for field in fields(mse.Situation))]),
            "estimate.stock_numbers",
            "estimate.fishing_mortality",
            *(f"forecast.{name}" for name in FORECAST),
            *(f"forecast.biology.{name}" for name in BIOLOGY),
            *(f"data.{name}" for name in DATA),
        ],
        "data": DATA,
    }


def inner_imports():
    """What the scripts in scenarios/ import from inside the package. Users copy those scripts."""
    return sorted(
        {
            f"from {node.module} import {alias.name}"
            for script in (CHECKOUT / "scenarios").rglob("*.py")
            for node in ast.walk(ast.parse(script.read_text()))
            if isinstance(node, ast.ImportFrom) and node.module.startswith("mse.")
            for alias in node.names
        }
    )


def freeze_surface():
    examples = surface.examples()
    described = {
        "names": surface.describe_members(mse, mse.__all__),
        "members": {
            kind: surface.describe_members(examples[kind], paths) for kind, paths in members().items()
        },
        "imports": {statement: surface.describe_import(statement) for statement in inner_imports()},
        "commands": surface.commands(),
        "scenario keys": sorted(surface.scenario_keys()),
    }
    Path("surface.json").write_text(json.dumps(described, indent=1) + "\n")


def check_no_machine_path():
    for file in Path().rglob("*.*"):
        for folder in (CHECKOUT, Path.cwd()):
            if file.is_file() and os.fsencode(folder) in file.read_bytes():
                sys.exit(f"{file} holds the path {folder}. Use bundled stocks, or paths that are relative.")


if __name__ == "__main__":
    os.chdir(sys.argv[1])
    freeze_stock()
    freeze_tools()
    freeze_results()
    freeze_surface()
    check_no_machine_path()
