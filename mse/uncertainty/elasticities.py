"""How much each result of a VPA moves with each of its inputs."""

import os
from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np
import xarray as xr

from mse.assessment.case import load_case
from mse.assessment.vpa.methods import TUNING_METHODS
from mse.assessment.vpa.tuned import positive_catches
from mse.errors import InputError
from mse.needs import Need, Needs, warn_of_ignored
from mse.uncertainty.chain import Chain, ChainSettings
from mse.uncertainty.derivatives import INPUTS, WEIGHT, M, vpa_gradients, yield_gradients
from mse.uncertainty.variables import OUTPUTS, result_attrs
from mse.validation import validated
from mse.variables import Variable
from mse_kernels.vpa import vpa

# Every cell against every other: this many take about 400 MB.
MAX_CELLS = 2500
_BY_INPUT = ("input", "input_year", "input_age")


class ElasticitySettings(ChainSettings):
    inherited_needs: ClassVar[Needs] = {
        key: [Need("`propagate`, since the elasticities do not depend on it", lambda *_: False)]
        for key in ("fbar_ages", "maturity", "recruitment_years", "recruits", "pseudo_cohort")
    }


def elasticities(
    stock: xr.Dataset | str | os.PathLike[str],
    method: str = "xsa",
    settings: Mapping[str, Any] | None = None,
    **keywords: Any,
) -> xr.Dataset:
    """Exact d ln(output) / d ln(input) of a VPA and its yield per recruit.

    The assessment supplies the terminal F values, which are then treated like any other input.
    To include the effect of the tuning, use `propagate`.

    Parameters
    ----------
    stock, method
        As for `assess`.
    settings, **keywords
        The settings of `assess` for the stock and its method, and `multipliers`: the multiples of Fref
        (the mean F at age of the last years) at which yield per recruit is calculated.

    Returns
    -------
    xarray.Dataset
        For `fishing_mortality`, `stock_numbers`, `f_reference`, `yield_per_recruit` and `relative_gain`:
        the value; `<name>_elasticity` on (`input`, `input_year`, `input_age`) too; and `<name>_global`,
        the sum of the absolute elasticities to each kind of `input`. An elasticity is the percent
        change in a result for 1% more of one input.

    Examples
    --------
    Yield per recruit is proportional to the weights, so its elasticities to them add up to 1.

    >>> result = mse.elasticities("bundled:example-stock", max_iterations=200)
    >>> round(result["yield_per_recruit_global"].sel(input="weight", multiplier=1).item(), 6)
    1.0

    References
    ----------
    Pelletier, D. (1991). Les sources d'incertitude en gestion des pêcheries. Doctoral thesis, Institut
    National Agronomique Paris-Grignon, chapter 2.
    """
    given = validated(ElasticitySettings, {"method": method, **(settings or {}), **keywords})
    case = load_case(stock, given)
    if case.options.pseudo_cohort or case.options.recruits:
        raise InputError("pseudo_cohort and recruits have no bearing on the elasticities. Leave them out.")
    warn_of_ignored(given, case)
    chain = Chain(case)
    options, data, structure = chain.options, chain.data, chain.data.structure
    if (cells := data.catch_numbers.size) > MAX_CELLS:
        raise InputError(
            f"{cells} years x ages is over the limit of {MAX_CELLS}. Set data_years or plus_age."
        )
    tuned = TUNING_METHODS.get(options.method)
    exact = (tuned.options_of(options, structure) if tuned else dict(options))["catch_equation"] != "pope"
    terminal = chain.best.fishing_mortality
    m, landed = data.biology.natural_mortality, data.biology.landed_weight[..., 0]
    solved = vpa(
        positive_catches(data.catch_numbers),
        m,
        terminal[-1],
        terminal[:, structure.oldest],
        structure.plus_group,
        0,
        exact,
    )
    numbers, f, m = (table[..., 0] for table in (*solved, m))
    d_f, d_n = vpa_gradients(f, m, structure, exact)

    recent = slice(-options.selectivity_years, None)
    reference = f[recent].mean(axis=0)
    d_reference = np.einsum("ya,ya...->a...", f[recent] / f[recent].sum(axis=0), d_f[recent])

    recent, multipliers = slice(-options.biology_years, None), np.array([*options.multipliers, 1.0])
    biology = data.biology.recent(options.biology_years)
    curve, by_f, by_m, by_weight = yield_gradients(
        reference[:, None] * multipliers, biology.natural_mortality, biology.landed_weight, structure
    )
    d_curve = np.einsum("au,a...->u...", by_f, d_reference)
    d_curve[:, M, recent] += by_m.T[:, None] * m[recent] / len(m[recent])
    weights = landed if data.biology.landings_weight is None else data.biology.landings_weight[..., 0]
    shares = weights[recent] / np.maximum(weights[recent].sum(axis=0), 1e-300)
    d_curve[:, WEIGHT, recent] += (by_weight * biology.landed_weight).T[:, None] * shares
    d_curve /= curve[:, None, None, None]
    ratio = curve[:-1] / curve[-1]
    # A gain of 0, as at Fref itself, has no elasticity.
    per_gain = ratio / np.where(multipliers[:-1] == 1, np.nan, ratio - 1)

    found = {
        "fishing_mortality": (f, d_f),
        "stock_numbers": (numbers, d_n),
        "f_reference": (reference, d_reference),
        "yield_per_recruit": (curve[:-1], d_curve[:-1]),
        "relative_gain": (100 * (ratio - 1), per_gain[:, None, None, None] * (d_curve[:-1] - d_curve[-1])),
    }
    variables = {}
    for name, (values, gradient) in found.items():
        dims, text = OUTPUTS[name].dims, OUTPUTS[name].long_name
        elasticity = Variable((*dims, *_BY_INPUT), "1", f"elasticity of {text}")
        summed = Variable((*dims, "input"), "1", f"global sensitivity of {text}")
        variables[name] = OUTPUTS[name].of(values)
        variables[f"{name}_elasticity"] = elasticity.of(gradient)
        variables[f"{name}_global"] = summed.of(np.abs(gradient).sum(axis=(-2, -1)))
    coords = {name: values for name, values in chain.coordinates().items() if name != "option"}
    coords |= {"input": np.array(INPUTS), "input_year": data.years, "input_age": structure.ages}
    return xr.Dataset(variables, coords, result_attrs("elasticities", case))
