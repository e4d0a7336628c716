"""SPiCT's retrospective analysis, as the R package defines it.

Peel k keeps the observations up to k years before the last one. Mohn's rho compares the mean of each ratio
over the last whole year that a peel's observations cover.
"""

import numpy as np
import xarray as xr

from mse.assessment.retrospective import mohns_rho
from mse.assessment.spict.checks import FEWEST_VALUES
from mse.assessment.spict.fit import SpictFit
from mse.assessment.spict.inputs import CATCH, ROUNDING, Grid
from mse.assessment.spict.variables import SPICT
from mse.assessment.variables import ASSESSED, RATIOS
from mse.variables import labelled


def retrospective(found: SpictFit, grid: Grid, most: int) -> xr.Dataset:
    """Without the peels that would leave too few catches, or too few values of the indices."""
    rows, model, years = grid.observations, grid.model, np.arange(len(grid.years))
    times, is_catch = grid.times_seen[:, None], (rows["name"] == CATCH).to_numpy()
    kept = times <= times.max() - np.arange(most + 1) + ROUNDING
    fewest = [min(rows.year[one & kind].nunique() for kind in (is_catch, ~is_catch)) for one in kept.T]
    kept = kept[:, np.array(fewest) >= FEWEST_VALUES]
    if (count := kept.shape[1]) < 2:
        return xr.Dataset()
    observed = np.full((*model.observed.shape[:2], count), np.nan)
    observed[rows.year, rows.place] = np.where(kept, model.observed[rows.year, rows.place], np.nan)
    nll, ratios = found.refits(observed)

    last = np.where(kept, times, -np.inf).max(axis=0)
    ends = np.floor(last + 1 / model.config.steps - grid.years[0] + ROUNDING).astype(int) - 1
    means = np.where(grid.begun & (years <= ends[:, None]), ratios.mean(axis=-1), np.nan)
    firsts = np.where(grid.begun & (years < len(years) - np.arange(count)[:, None]), ratios[..., 0], np.nan)
    values = {f"retro_{name}": one for name, one in zip(RATIOS, firsts, strict=True)}
    values |= {f"retro_mean_{name}": one for name, one in zip(RATIOS, means, strict=True)}
    values |= {"retro_nll": nll, "retro_year": grid.labels[ends], "mohns_rho": mohns_rho(means, ends)}
    coords = {"peel": np.arange(count), "year": grid.labels, "quantity": list(RATIOS)}
    return xr.Dataset(labelled(ASSESSED | SPICT, values), coords)
