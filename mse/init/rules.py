"""The reference points, the harvest rules and the length of a first scenario."""

import numpy as np
import xarray as xr

from mse.findings import GUESSED
from mse.init.entries import Entry, Table, rounded
from mse.operating.dynamics.future import mean_stock, recent_f
from mse.operating.model import OperatingModel
from mse.population.per_recruit import PerRecruit
from mse.population.stock_recruitment import bisect, equilibrium
from mse.scenario.schema import RunSettings

BASELINE = "status-quo"
_STATED = "The files state it."
_LEAST_YEARS, _MOST_YEARS = 20, 60
# A stock with a shorter generation, in years, changes too fast for limits on the change in its TAC.
_SHORT_LIVED = 3.5
# The percentage of the unfished spawners per recruit that a guessed target must leave.
_LEAST_SPR = 30
_BPA_OVER_BLIM = 1.4
# A breakpoint with a smaller share of the years above it is at the top of the data.
_LEAST_ABOVE = 0.2
# A history of this many years has little contrast if its highest SSB is under this many times its lowest.
_CONTRAST_YEARS, _CONTRAST = 10, 2.0
# A guessed target keeps SSB this far above Btrigger, unless that is over this share of the unfished SSB.
_ABOVE_BTRIGGER, _MOST_OF_UNFISHED = 1.2, 0.6


def first_blim(stock: xr.Dataset, model: OperatingModel, recruitment: Table) -> Entry:
    """By ICES's types of stock. `stock` is in thousands and kg."""
    if "blim" in stock.attrs:
        return Entry(rounded(stock.attrs["blim"], 6), note=_STATED)
    ssb = model.best.ssb[:, 0]
    lowest = rounded(ssb.min())
    if "b" in recruitment and (breakpoint := recruitment["b"].value) > lowest:
        if np.mean(ssb > breakpoint) >= _LEAST_ABOVE:
            return Entry(breakpoint, "the breakpoint, below which recruitment has been clearly lower")
        return _doubtful_blim(
            max(lowest, breakpoint / 2),
            "recruitment rises with SSB over nearly all the history, so the breakpoint is poorly known. "
            "Blim is the SSB that gives half of the full recruitment, but at least the lowest SSB",
        )
    if len(ssb) >= _CONTRAST_YEARS and ssb.max() < _CONTRAST * ssb.min():
        return _doubtful_blim(
            lowest / _BPA_OVER_BLIM,
            "SSB has varied too little to show where recruitment falls. The lowest SSB is taken as Bpa, and "
            f"Blim is that divided by {_BPA_OVER_BLIM}, which is too low if the stock was always overfished",
        )
    return Entry(lowest, "the lowest SSB of the history, since recruitment shows no clear fall above it")


def _doubtful_blim(blim: float, why: str) -> Entry:
    GUESSED.warn(
        f"blim = {rounded(blim):,.10g} t is a weak guess: {why}. All risks depend on it, so set your own."
    )
    return Entry(rounded(blim), why)


def first_rules(stock: xr.Dataset, model: OperatingModel) -> dict[str, Table]:
    f = recent_f(model.observed, model.best.f, model.settings)
    recent = Entry(rounded(model.structure.mean_f(f).mean()), f"the mean F of the last {len(f)} fished years")
    btrigger = Entry(rounded(_BPA_OVER_BLIM * model.blim), f"{_BPA_OVER_BLIM} x Blim")
    if "btrigger" in stock.attrs:
        btrigger = Entry(rounded(stock.attrs["btrigger"], 6), note=_STATED)
    if "fmsy" in stock.attrs:
        ftarget = Entry(rounded(stock.attrs["fmsy"], 6), note="The files state it as Fmsy.")
    else:
        ftarget = _sustainable(_ftarget(_mean_stock(model), recent), model, btrigger.value)
    ices = {"rule": Entry("ices"), "ftarget": ftarget, "btrigger": btrigger}
    if _generation_time(model) >= _SHORT_LIVED:
        ices |= {
            "max_decrease": Entry(0.2, "many management plans limit the change in the TAC in this way"),
            "max_increase": Entry(0.25),
            "limits_above": Entry("btrigger"),
        }
    return {
        BASELINE: {"rule": Entry("constant-f"), "ftarget": recent},
        "f01": {"rule": Entry("f01", note=_f01_caution(_mean_stock(model)))},
        "ices": ices,
    }


def first_run(model: OperatingModel) -> Table:
    generation = _generation_time(model)
    years = int(np.clip(5 * round(2 * generation / 5), _LEAST_YEARS, _MOST_YEARS))
    why = f"two generations of {generation:.1f} years, but from {_LEAST_YEARS} to {_MOST_YEARS} years"
    table = {"replicates": Entry(500), "years": Entry(years, why)}
    if years > (windows := RunSettings().windows)["long"][1]:
        table["windows"] = Entry(windows | {"long": [windows["long"][0], years]})
    return table | {"seed": Entry(1)}


def _sustainable(target: Entry, model: OperatingModel, btrigger: float) -> Entry:
    """Reference points per recruit ignore the recruitment curve, so they can collapse the stock."""
    mean, curve = model.future_stock(model.best), model.best.recruitment.median_curve
    unfished, at_target = (equilibrium(mean, curve, np.array([f])).ssb[0] for f in (0.0, target.value))
    needed = min(_ABOVE_BTRIGGER * btrigger, _MOST_OF_UNFISHED * unfished)
    if at_target >= needed:
        return target
    highest = bisect(lambda f: equilibrium(mean, curve, f).ssb >= needed, 0, target.value)[0]
    why = (
        f"the highest F at which the recruitment curve keeps SSB at {rounded(needed):,.10g} t or more. "
        f"Without the curve the guess is {target.value:g}, which would leave {rounded(at_target):,.10g} t"
    )
    return Entry(rounded(highest), why, target.note)


def _ftarget(mean: PerRecruit, recent: Entry) -> Entry:
    note = "`mse tune` finds the highest that meets a risk standard."
    f01, highest = mean.f01()[0], mean.f_at_spr(_LEAST_SPR)[0]
    if np.isfinite(highest) and not f01 <= highest:
        why = f"it leaves {_LEAST_SPR}% of the unfished spawners per recruit, and F0.1 would leave less"
        return Entry(rounded(highest), why, note)
    return Entry(rounded(f01), "F0.1", note) if np.isfinite(f01) else Entry(recent.value, recent.guess, note)


def _f01_caution(mean: PerRecruit) -> str:
    if not mean.f01()[0] > mean.f_at_spr(_LEAST_SPR)[0]:
        return ""
    return f"F0.1 leaves under {_LEAST_SPR}% of the unfished spawners per recruit, so it may be unsafe here."


def _mean_stock(model: OperatingModel) -> PerRecruit:
    return mean_stock(model.observed, model.best.f, model.settings)


def _generation_time(model: OperatingModel) -> float:
    """The mean age of the unfished spawners, by weight."""
    biology, ages = _mean_stock(model).biology, model.structure.ages
    steps = np.arange(len(ages) + (100 if model.structure.oldest < len(ages) - 1 else 0))
    places = steps.clip(max=len(ages) - 1)
    m = biology.natural_mortality[places, 0]
    spawners = np.exp(m - m.cumsum()) * biology.spawning[0][places, 0]
    return float(ages[0] + np.average(steps, weights=spawners if spawners.any() else None))
