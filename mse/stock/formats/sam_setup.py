"""How a stock's owners set up SAM. It travels with the stock as text, in these attributes."""

import json
import re
from pathlib import Path

import xarray as xr

from mse.io.encoding import decode_lines
from mse.stock.dataset import fleet_names

CONFIG, CONFIG_SOURCE = "sam_config", "sam_config_source"
"""The text of a model.cfg, and its name in messages."""
WEIGHTS = "sam_weights"
"""A CSV table of the observations' weights, with the columns fleet, year, age and weight."""
FIXED, BOUNDS = "sam_fixed", "sam_bounds"
"""JSON tables by parameter name, as the settings `fixed` and `bounds` have them."""
NO_REFIT = "sam_no_refit"
"""Why a saved fit cannot be refitted, where its data are the reason."""
SURVEYS = "sam_surveys"
"""A JSON list of the surveys as they were read, which is the order of SAM's numbers for them."""
NLL = "sam_nll"
"""The negative log-likelihood of a saved fit."""
DEFINING = (CONFIG, WEIGHTS, FIXED, BOUNDS, NO_REFIT)
"""Those that tell one set-up from another."""
SAM_SETUP = (*DEFINING, CONFIG_SOURCE, SURVEYS, NLL)


def config_attrs(file: Path) -> dict[str, str]:
    return {CONFIG: "\n".join(decode_lines(file)[0]), CONFIG_SOURCE: str(file)}


def depends_on_units(stock: xr.Dataset) -> bool:
    """Whether the set-up holds values in the files' units, so that SAM's fit changes with the units."""
    text = re.sub(r"#.*", "", stock.attrs.get(CONFIG, ""))
    breaks = re.search(r"\$constRecBreaks\s+\d", text) and not re.search(
        r"\$stockRecruitmentModelCode\s+3\s", text
    )
    return bool(breaks) or any(stock.attrs.get(key, "{}") != "{}" for key in (FIXED, BOUNDS))


def with_config_file(stock: xr.Dataset, path: Path) -> xr.Dataset:
    """With the model.cfg of the stock's folder, or of `conf` in or beside it. A saved fit keeps its own."""
    folder = path if path.is_dir() else path.parent
    if CONFIG not in stock.attrs and (path.is_dir() or path.suffix.lower() in (".dat", ".txt", ".ind")):
        for file in (
            home / "model.cfg" for home in (folder, folder / "conf", folder.resolve().parent / "conf")
        ):
            if file.is_file():
                stock = stock.assign_attrs(config_attrs(file))
                break
    if CONFIG in stock.attrs and SURVEYS not in stock.attrs:
        return stock.assign_attrs({SURVEYS: json.dumps(fleet_names(stock))})
    return stock


def numbered_surveys(stock: xr.Dataset) -> list[str]:
    """In the order of SAM's numbers. They keep these if the stock's fleets are later moved or left out."""
    own, as_read = fleet_names(stock), json.loads(stock.attrs.get(SURVEYS, "[]"))
    return as_read if set(own) <= set(as_read) else own
