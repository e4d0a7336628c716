"""The commands that show where an assessment's uncertainty comes from."""

from pathlib import Path
from typing import Annotated

import mse
from mse.cli.options import (
    Assignments,
    Columns,
    Method,
    Out,
    Plots,
    option,
    parse_assignments,
    parse_columns,
)
from mse.cli.saving import Destinations
from mse.cli.stocks import FleetsFile, StockName, StockPath


def elasticities(
    path: StockPath,
    fleets: FleetsFile = None,
    method: Method = "xsa",
    assignments: Assignments = None,
    out: Out = None,
    plots: Plots = None,
    name: StockName = None,
) -> None:
    """Print how much F, N and yield per recruit move with each input of the VPA."""
    from mse.uncertainty.text import elasticities_text

    files = Destinations("elasticities", out, plots, "mse:plot_elasticities", [path])
    result = mse.elasticities(mse.read_stock(path, fleets, name), method, parse_assignments(assignments))
    files.save(result, elasticities_text(result))


def propagate(
    path: StockPath,
    fleets: FleetsFile = None,
    method: Method = "xsa",
    assignments: Assignments = None,
    by: Annotated[
        list[str] | None,
        option("NAME", "delta, simulation or bootstrap. May be repeated. Default: all that apply."),
    ] = None,
    covariance: Annotated[
        Path | None, option("FILE", "Covariance of the relative errors in catch at age.")
    ] = None,
    sample: Annotated[Path | None, option("FILE", "Sampling records to bootstrap.")] = None,
    columns: Columns = None,
    out: Out = None,
    plots: Plots = None,
    name: StockName = None,
) -> None:
    """Carry errors in the inputs through the assessment to the TACs, and rank the inputs."""
    from mse.uncertainty.text import uncertainty_text

    files = Destinations("uncertainty", out, plots, "mse:plot_uncertainty", [path, covariance])
    result = mse.propagate(
        mse.read_stock(path, fleets, name),
        method,
        parse_assignments(assignments),
        by=[one.strip() for names in by for one in names.split(",")] if by else None,
        catch_covariance=covariance,
        catch_sample=sample,
        columns=parse_columns(columns),
    )
    files.save(result, uncertainty_text(result))
