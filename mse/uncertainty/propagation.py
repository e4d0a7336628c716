"""Errors in an assessment's inputs, carried through to its TACs by three methods."""

import os
import warnings
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Annotated, Any, Literal

import numpy as np
import xarray as xr
from pydantic import Field

from mse.assessment.case import load_case
from mse.errors import DataWarning, InputError
from mse.memory import available_memory, in_words
from mse.sampling.errors import bootstrap_multipliers, relative_covariance
from mse.settings import CV, Count
from mse.simulation.streams import Streams
from mse.stock.columns import Table
from mse.uncertainty.chain import Chain, ChainSettings
from mse.uncertainty.errors import Distribution, ErrorLaw
from mse.uncertainty.labels import about, described
from mse.uncertainty.methods import STATISTICS, Draw, Spread, delta, simulate
from mse.uncertainty.tables import shares_by_age, tabled
from mse.validation import validated

Propagation = Literal["delta", "simulation", "bootstrap"]
_CV_KEYS = {
    "catch": "catch_cv",
    "fleet_catch": "fleet_cv",
    "effort": "effort_cv",
    "natural_mortality": "m_cv",
    "terminal_f": "terminal_f_cv",
    "weight": "weight_cv",
    "recruitment": "recruitment_cv",
}
# Pelletier 1991, table 4.6.
_USUAL_CVS = {"catch": 0.2, "fleet_catch": 0.2, "weight": 0.2, "recruitment": 0.3}


class PropagationSettings(ChainSettings):
    by: Annotated[list[Propagation], Field(min_length=1)]
    catch_cv: CV | None = None
    fleet_cv: CV | None = None
    effort_cv: CV | None = None
    m_cv: CV | None = None
    terminal_f_cv: CV | None = None
    weight_cv: CV | None = None
    recruitment_cv: CV | None = None
    distribution: Distribution = "normal"
    draws: Annotated[int, Field(ge=20, le=10**7)] = 2000
    seed: Annotated[int, Field(ge=0, lt=2**63)] = 1
    level: Annotated[float, Field(gt=0, lt=1)] = 0.9
    rank_inputs: bool = True
    sampled_days: Count | None = None
    scheme: Literal["rescaled", "plain", "naive"] = "rescaled"


def propagate(
    stock: xr.Dataset | str | os.PathLike[str],
    method: str = "xsa",
    settings: Mapping[str, Any] | None = None,
    *,
    by: str | Sequence[str] | None = None,
    catch_covariance: Any = None,
    catch_sample: Table | None = None,
    columns: Mapping[str, str] | None = None,
    **keywords: Any,
) -> xr.Dataset:
    """Carry errors in the inputs through the assessment to reference points and TACs.

    Parameters
    ----------
    stock, method
        As for `assess`.
    by
        Any of "delta", "simulation" and "bootstrap". By default all that the inputs allow.
    catch_covariance
        Of each year's relative errors in catch at age: what `catch_at_age` returns, a matrix or a
        file, or a mapping from every year to one of those.
    catch_sample, columns
        Sampling records, as for `catch_at_age`, which the bootstrap resamples. Unless the catches'
        errors are given otherwise, the other methods take the covariance of those resamples.
    settings, **keywords
        The CVs, such as `catch_cv=0.2`, and the other settings of docs/uncertainty.md.

    Returns
    -------
    xarray.Dataset
        Each output on `by` and `statistic`, and the inputs' shares of the TACs' variance.
    """
    by = (
        [by]
        if isinstance(by, str)
        else by or ["delta", "simulation", *([] if catch_sample is None else ["bootstrap"])]
    )
    given = validated(PropagationSettings, {"method": method, "by": by, **(settings or {}), **keywords})
    if catch_sample is None and ("bootstrap" in given.by or given.sampled_days):
        raise InputError(
            "The bootstrap resamples your sampling records. Give them as catch_sample (--sample)."
        )
    if catch_covariance is not None and given.catch_cv is not None:
        raise InputError("catch_cv and catch_covariance both describe the catches' errors. Keep one.")
    case = load_case(stock, given)
    options, chain = case.options, Chain(case)
    _check_size(chain, options)
    pool = None
    if catch_sample is not None:
        resampling = {
            "days": options.sampled_days,
            "resamples": max(options.draws, 2000),
            "seed": options.seed,
        }
        pool = bootstrap_multipliers(
            catch_sample, chain.data.structure.ages, columns=columns, scheme=options.scheme, **resampling
        )
    laws = _laws(chain, options, catch_covariance, pool)
    estimate = chain({})

    spreads: dict[str, Spread] = {}
    tacs: dict[str, np.ndarray] = {}
    extras = {}
    for name in dict.fromkeys(options.by):
        if name == "delta":
            spreads[name], parts = delta(chain.with_fixed_iterations(), laws, options.level)
            extras["tac_share_by_age"] = shares_by_age(parts, len(chain.data.structure.ages))
            continue
        inputs: dict[str, Draw] = {key: partial(_draw, key, law) for key, law in laws.items()}
        if name == "bootstrap" and pool is not None:
            inputs["catch"] = partial(_resample, pool, len(chain.data.years))
        spreads[name], outputs = simulate(
            chain, inputs, options.draws, options.seed, options.level, options.rank_inputs
        )
        tacs[name] = outputs["tac"]
        if failed := int(np.isnan(outputs["fbar"][-1]).sum()):
            message = f"{name}: the assessment failed in {failed} draws, which are left out."
            warnings.warn(message, DataWarning, stacklevel=2)
    if tacs:
        values = [tacs.get(name, np.full((3, options.draws), np.nan)) for name in spreads]
        extras["tac_draws"] = xr.Variable(
            ("by", "option", "draw"), values, described("tonnes", "TAC in each draw")
        )
    floored = xr.Variable(
        "input",
        [law.floored_share for law in laws.values()],
        described("1", "share of draws raised to the floor"),
    )
    coords = chain.coordinates() | {"by": np.array(list(spreads)), "input": np.array(list(laws))}
    result = xr.Dataset(tabled(estimate, spreads, list(laws)) | extras | {"floored_share": floored}, coords)
    return result.assign_coords(statistic=["estimate", *STATISTICS, "cv", "bias"]).assign_attrs(
        about("uncertainty", case), level=options.level
    )


def _check_size(chain: Chain, options: PropagationSettings) -> None:
    needed = 3 * 8 * options.draws * (2 * chain.data.catch_numbers.size + 2 * len(options.multipliers))
    if options.by != ["delta"] and needed > available_memory():
        raise InputError(
            f"{options.draws:,} draws need {in_words(needed)} of memory. Lower draws, or set data_years."
        )


def _laws(
    chain: Chain, options: PropagationSettings, covariance: Any, pool: np.ndarray | None
) -> dict[str, ErrorLaw]:
    cvs = {name: cv for name, key in _CV_KEYS.items() if (cv := getattr(options, key)) is not None}
    for name in cvs.keys() - chain.shapes.keys():
        raise InputError(f"The method {options.method} has no use for {_CV_KEYS[name]}. Leave it out.")
    if not cvs and covariance is None and pool is None:
        cvs = {name: cv for name, cv in _USUAL_CVS.items() if name in chain.shapes}
    variances = {name: np.array(cv**2) for name, cv in cvs.items() if cv}
    years, ages = chain.data.years.tolist(), chain.data.structure.ages
    if isinstance(covariance, Mapping) and not isinstance(covariance, xr.Dataset):
        if missing := [year for year in years if year not in covariance]:
            raise InputError(
                f"catch_covariance has nothing for {missing[0]}. Give every year, or one matrix for all."
            )
        variances["catch"] = np.array([relative_covariance(covariance[year], ages) for year in years])
    elif covariance is not None or (pool is not None and "catch" not in variances):
        matrix = (
            np.cov(pool) if covariance is None and pool is not None else relative_covariance(covariance, ages)
        )
        variances["catch"] = matrix[None].repeat(len(years), axis=0)
    if not variances:
        raise InputError("Every CV is 0, so there is no error to carry. Give one above 0.")
    return {
        name: ErrorLaw.of(chain.shapes[name], options.distribution, variances[name])
        for name in _CV_KEYS
        if name in variances
    }


def _draw(name: str, law: ErrorLaw, streams: Streams) -> np.ndarray:
    return law.multipliers(streams.normal(f"{name} error", 0, *law.shape))


def _resample(pool: np.ndarray, years: int, streams: Streams) -> np.ndarray:
    """Each year takes a resample of its own."""
    return pool[:, streams.pick("catch resample", 0, pool.shape[1], years)].swapaxes(0, 1)
