"""The commands that look at a stock's files and convert them."""

from pathlib import Path
from typing import Annotated

import typer

from mse.cli.options import option
from mse.cli.screen import say
from mse.errors import InputError
from mse.findings import collected

StockPath = Annotated[
    Path,
    typer.Argument(
        metavar="STOCK",
        help="A Lowestoft index, a folder of Lowestoft, SAM or CSV files, an R file, an xlsx or a netCDF.",
    ),
]
FleetsFile = Annotated[Path | None, option("FILE", "A tuning file or a table of surveys.", "--fleets")]
StockName = Annotated[str | None, option("NAME", "Which stock of an R file, if it holds several.", "--name")]


def inspect(path: StockPath, fleets: FleetsFile = None, name: StockName = None) -> None:
    """Show a stock's ranges, fleets and gaps, and check its units."""
    from mse.stock.formats.found import LISTED_BY_INSPECT
    from mse.stock.formats.r.objects import SeveralStocksError
    from mse.stock.inspection import inspect_stock
    from mse.stock.read import read_stock
    from mse.stock.series_inspection import NoAgesError, refusing_series, series_text

    try:
        with collected(lambda one: LISTED_BY_INSPECT in one.text or say(one)):  # the full list follows
            with refusing_series(path):
                stock = read_stock(path, fleets, name)
            print(inspect_stock(stock))
    except SeveralStocksError as contents:
        print(contents)
    except NoAgesError:
        if fleets or name:
            raise InputError(f"{path} has no ages, so --fleets and --name do not apply.") from None
        with collected(say):
            print(series_text(path))


def convert(
    path: StockPath,
    out: Annotated[Path, typer.Argument(metavar="OUT", help="A new folder, or a file that ends in .nc.")],
    fleets: FleetsFile = None,
    format: Annotated[
        str | None, option("NAME", "csv, lowestoft or netcdf. Default: csv, or netcdf for .nc.", "--format")
    ] = None,
    name: StockName = None,
) -> None:
    """Write a stock as CSV tables, Lowestoft files or netCDF."""
    from mse.stock.read import read_stock
    from mse.stock.write import write_stock

    print(f"Saved {write_stock(read_stock(path, fleets, name), out, format)}")
