"""The commands that assess a stock and start a scenario for it."""

import os
from pathlib import Path
from typing import Annotated

import typer

import mse
from mse.bundle import locate
from mse.cli.options import (
    Assignments,
    Out,
    Plots,
    option,
    parse_assignments,
)
from mse.cli.saving import ASSESSMENT, Destinations
from mse.cli.screen import typed
from mse.cli.stocks import FleetsFile, StockName, StockPath
from mse.errors import InputError
from mse.findings import as_attributes, collected, from_attributes, give
from mse.io.output import file_name
from mse.io.stored_findings import without_folders

_PLOTS = "mse.assessment.plots:standard_plots"


def assess(
    path: StockPath,
    fleets: FleetsFile = None,
    method: Annotated[str, option("NAME", "xsa, laurec-shepherd, vpa, sam or spict.")] = "xsa",
    assignments: Assignments = None,
    out: Out = None,
    plots: Plots = None,
    save_config: Annotated[
        Path | None, option("FILE.cfg", "Save SAM's configuration as a model.cfg.")
    ] = None,
    name: StockName = None,
) -> None:
    """Assess a stock, and print its diagnostics, reference points and catch options."""
    from mse.assessment.text import assessment_text
    from mse.stock.formats.sam_setup import CONFIG, CONFIG_SOURCE

    path = locate(str(path))
    settings = parse_assignments(assignments)
    method = settings.get("method", method)
    if save_config and method != "sam":
        raise InputError("--save-config saves a configuration of SAM. Add --method sam.")
    if method == "spict":
        from mse.assessment.spict.text import spict_text

        files = Destinations("SPiCT fit", out, plots, _PLOTS, [path])
        fit = mse.assess(mse.read_stock(path, fleets, name) if fleets or name else path, method, settings)
        return files.save(fit, spict_text(fit))
    with collected() as of_files:
        stock = mse.read_stock(path, fleets, name)
    give(of_files)
    files = Destinations(ASSESSMENT, out, plots, _PLOTS, [path])
    if save_config:
        from mse.assessment.sam.config_file import config_path, write_config

        config_file = config_path(save_config, [stock.attrs.get(CONFIG_SOURCE), settings.get("config")])
        if config_file == files.path:
            raise InputError(f"--out and --save-config both name {out}. Give each its own file.")
    assessment = mse.assess(stock, method, settings)
    found = [*without_folders(of_files, [path, fleets]), *from_attributes(assessment.attrs)]
    files.save(assessment.assign_attrs(as_attributes(found)), assessment_text(assessment))
    if save_config:
        write_config(assessment.attrs[CONFIG], config_file)
        print(f"Saved {save_config}")


def init(
    path: Annotated[
        Path | None,
        typer.Argument(
            metavar="[STOCK]",
            help="A stock's files. Or give its life history: --set linf=85 --set k=0.19 --set l50=47.",
        ),
    ] = None,
    fleets: FleetsFile = None,
    assignments: Assignments = None,
    out: Annotated[Path | None, option("FILE.toml", "Default: the stock's name.")] = None,
    name: StockName = None,
) -> None:
    """Write a first scenario for a stock, and check its operating model."""
    from mse.execution.check import check_alone
    from mse.performance.text.check import check_text

    named = Path(os.path.realpath(locate(path))) if path else Path("life-history.toml")
    out = out or Path(f"{file_name(named.name if named.is_dir() else named.stem)}.toml")
    for guess, reason in mse.init_scenario(path, out, fleets, parse_assignments(assignments), name).items():
        print(f"Guessed {guess}: {reason}.")
    print(check_text(check_alone(mse.load_scenario(out))))
    print(f"Saved {out}. Run it with: mse run {typed(out)}")
