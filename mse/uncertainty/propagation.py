"""Errors in an assessment's inputs, carried through to its TACs by three methods."""

import os
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from mse.assessment.case import load_case
from mse.errors import InputError
from mse.findings import LEFT_OUT
from mse.io.columns import Table
from mse.memory import available_memory, in_words
from mse.needs import warn_of_ignored
from mse.operating.observation.catch_errors import ResampledErrors
from mse.operating.streams import Streams
from mse.sampling.catch.errors import bootstrap_multipliers
from mse.uncertainty.chain import Chain
from mse.uncertainty.errors import error_models
from mse.uncertainty.methods import STATISTICS, Draw, Spread, delta, simulate
from mse.uncertainty.settings import PropagationSettings
from mse.uncertainty.tables import assumed_errors, output_statistics, shares_by_age, shares_by_input
from mse.uncertainty.variables import PROPAGATED, result_attrs
from mse.validation import validated
from mse.variables import labelled

# Fewer resamples than this would add their own noise to the covariance.
_MIN_RESAMPLES = 2000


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
        The covariance between ages of the relative errors in catch at age, in which a CV of 20% is 0.04.
        Give what `catch_at_age` returns, a matrix or a file, or a mapping from every year to one of those.
    catch_sample, columns
        Sampling records, as for `catch_at_age`, which the bootstrap resamples. Unless the catches'
        errors are given otherwise, the other methods take the covariance of those resamples.
    settings, **keywords
        The CVs as fractions, such as `catch_cv=0.2`, and the other settings of docs/uncertainty.md.

    Returns
    -------
    xarray.Dataset
        Each output on `by` and `statistic`, and the inputs' shares of the TACs' variance.
        Numbers are in thousands, SSB and TACs in tonnes, and F is per year.

    Examples
    --------
    >>> result = mse.propagate("bundled:example-stock", by="delta", weight_cv=0.2, max_iterations=200)
    >>> round(result["tac"].sel(option="status quo", statistic="cv").item(), 2)
    0.08

    References
    ----------
    Pelletier, D. (1991). Les sources d'incertitude en gestion des pêcheries. Doctoral thesis, Institut
    National Agronomique Paris-Grignon, chapters 2 and 4.
    """
    if by is None:
        by = ["delta", "simulation", *([] if catch_sample is None else ["bootstrap"])]
    asked = {"method": method, "by": by, **(settings or {}), **keywords}
    if isinstance(asked["by"], str):
        asked["by"] = [asked["by"]]
    given = validated(PropagationSettings, asked)
    _refuse_unused(given, catch_covariance, catch_sample, columns)
    case = load_case(stock, given)
    options, chain = case.options, Chain(case)
    _check_size(chain, options)
    pool = None
    if catch_sample is not None:
        resamples = bootstrap_multipliers(
            catch_sample,
            chain.data.structure.ages,
            columns=columns,
            days=options.sampled_days,
            resamples=max(options.draws, _MIN_RESAMPLES),
            seed=options.seed,
            scheme=options.scheme,
            plus_group=options.plus_group != "none",
        )
        pool = ResampledErrors.of(resamples).multipliers
    models = error_models(chain, options, catch_covariance, pool)
    # A sample is resampled whatever the methods, and the delta method takes the resamples' covariance.
    warn_of_ignored(given, case, used=() if pool is None else ("draws", "seed"))
    estimate = chain({})

    spreads: dict[str, Spread] = {}
    tacs: dict[str, np.ndarray] = {}
    extras = {}
    for name in dict.fromkeys(options.by):
        if name == "delta":
            spreads[name], parts = delta(chain.with_fixed_iterations(), models, options.level)
            extras["tac_share_by_age"] = shares_by_age(parts, len(chain.data.structure.ages))
            continue
        inputs: dict[str, Draw] = {key: partial(model.draw, options) for key, model in models.items()}
        if name == "bootstrap" and pool is not None:
            inputs["catch"] = partial(_resample, pool, len(chain.data.years))
        spreads[name], outputs = simulate(
            chain, inputs, options.draws, options.seed, options.level, options.rank_inputs
        )
        tacs[name] = outputs["tac"]
        if failed := int(np.isnan(outputs["fbar"][-1]).sum()):
            LEFT_OUT.warn(f"{name}: the assessment failed in {failed} draws, which are left out.")
    if tacs:
        missing = np.full((3, options.draws), np.nan)
        extras["tac_draws"] = np.array([tacs.get(name, missing) for name in spreads])
    extras = {"tac_share": shares_by_input(spreads, list(models))} | extras
    extras |= assumed_errors(models, options.distribution)
    variables = output_statistics(estimate, spreads) | labelled(PROPAGATED, extras)
    coords = chain.coordinates() | {
        "by": np.array(list(spreads)),
        "input": np.array(list(models)),
        "input_source": ("input", np.array([model.source for model in models.values()])),
        "statistic": np.array(["estimate", *STATISTICS, "cv", "bias"]),
    }
    return xr.Dataset(variables, coords, result_attrs("uncertainty", case) | {"level": options.level})


def _refuse_unused(
    given: PropagationSettings, catch_covariance: Any, catch_sample: Any, columns: Any
) -> None:
    """Raise InputError for an argument or a setting that would have no effect."""
    if catch_sample is None and (
        "bootstrap" in given.by or columns or {"sampled_days", "scheme"} & given.model_fields_set
    ):
        raise InputError(
            "The bootstrap and its settings need your sampling records. Give them as catch_sample (--sample)."
        )
    if given.distribution == "lognormal" and given.negative_draws == "redraw":
        raise InputError("Lognormal draws are never negative. Leave out negative_draws.")
    if catch_covariance is not None and given.catch_cv is not None:
        raise InputError("catch_cv and catch_covariance both describe the catches' errors. Keep one.")
    if (
        catch_sample is not None
        and "bootstrap" not in given.by
        and (given.catch_cv or catch_covariance is not None)
    ):
        raise InputError(
            "Only the bootstrap would use catch_sample here. Add it to by, or leave the sample out."
        )


def _check_size(chain: Chain, options: PropagationSettings) -> None:
    needed = 3 * 8 * options.draws * (2 * chain.data.catch_numbers.size + 2 * len(options.multipliers))
    if options.by != ["delta"] and needed > available_memory():
        raise InputError(
            f"{options.draws:,} draws need {in_words(needed)} of memory. Lower draws, or set data_years."
        )


def _resample(pool: np.ndarray, years: int, streams: Streams) -> np.ndarray:
    """Each year takes a resample of its own."""
    return pool[:, streams.pick("catch resample", 0, pool.shape[1], years)].swapaxes(0, 1)
