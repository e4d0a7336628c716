"""The reference points, the harvest rules and the length of a first scenario."""

from decimal import ROUND_DOWN, Context

import numpy as np

from mse.findings import IMPLAUSIBLE
from mse.init.entries import Entry, Table, rounded
from mse.operating.dynamics.future import mean_stock, recent_f
from mse.operating.model import OperatingModel
from mse.population.blim import EMPIRICAL_RULE, Point, empirical_blim
from mse.population.per_recruit import PerRecruit
from mse.population.stock_recruitment import bisect, equilibrium
from mse.scenario.schema import RunSettings
from mse.search.ices.result import IcesCase
from mse.search.ices.settings import PointSettings

BASELINE = "status-quo"
_STATED = "The files state it."
_LEAST_YEARS, _MOST_YEARS = 20, 60
# A stock with a shorter generation, in years, changes too fast for limits on the change in its TAC.
_SHORT_LIVED = 3.5
# The percentage of the unfished spawners per recruit that a guessed target must leave.
_LEAST_SPR = 30
# The scans only have to show which side of Fmsy and Flim a guess lies on.
_SCANS = PointSettings(framework="ices", replicates=192)
_PROXY_SPR = 40
# The factor by which the owners' Btrigger and Fmsy may lie above the history's highest SSB and F.
_OTHER_SCALE = 5
# A guessed target keeps SSB this far above Btrigger, unless that is over this share of the unfished SSB.
_ABOVE_BTRIGGER, _MOST_OF_UNFISHED = 1.2, 0.6


def first_blim(model: OperatingModel, given: float | None) -> Entry:
    if given:
        return Entry(given)
    if owners := model.source.owners_points.get("blim"):
        return Entry(rounded(owners, 6), note=_STATED)
    note = "`mse reference-points --set framework=ices` lists the other candidates."
    return Entry(rounded(empirical_blim(model.pairs, model.best.ssb[:, 0])), EMPIRICAL_RULE, note)


def first_rules(model: OperatingModel) -> dict[str, Table]:
    f, owners = recent_f(model.observed, model.best.f, model.settings), model.source.owners_points
    recent = Entry(rounded(model.structure.mean_f(f).mean()), f"the mean F of the last {len(f)} fished years")
    _warn_of_other_scale(model)
    points = _ices_points(model)
    btrigger = Entry(
        rounded(points["msy_btrigger"].value), f"by ICES's procedure it is {points['msy_btrigger'].basis}"
    )
    if "btrigger" in owners:
        btrigger = Entry(rounded(owners["btrigger"], 6), note=_STATED)
    if btrigger.value < model.blim:
        IMPLAUSIBLE.warn(
            f"The files give a Btrigger of {btrigger.value:,.10g} t, below Blim. Check its unit."
        )
    if "fmsy" in owners:
        ftarget = Entry(rounded(owners["fmsy"], 6), note="The files state it as Fmsy.")
    else:
        ftarget = _sustainable(_ftarget(_mean_stock(model), recent), model, btrigger.value)
        if (f_msy := points["ices_f_msy"]).value < ftarget.value:
            ftarget = Entry(_rounded_down(f_msy.value), f"ICES's Fmsy, which is {f_msy.basis}", ftarget.note)
    ices = {"rule": Entry("ices"), "ftarget": ftarget, "btrigger": btrigger}
    if _generation_time(model) >= _SHORT_LIVED:
        ices |= {
            "max_decrease": Entry(0.2, "many management plans limit the change in the TAC in this way"),
            "max_increase": Entry(0.25),
            "limits_above": Entry("btrigger"),
        }
    proxy = _proxy_rule(_mean_stock(model), points["f_lim"].value)
    return {BASELINE: {"rule": Entry("constant-f"), "ftarget": recent}, **proxy, "ices": ices}


def _ices_points(model: OperatingModel) -> dict[str, Point]:
    settings = _SCANS.model_copy(update={"btrigger": model.source.owners_points.get("btrigger")})
    case = IcesCase.of(model, settings, is_guess=False)
    return case.points(case.scans(settings, np.append(0, np.geomspace(0.01, model.settings.max_fbar, 80))))


def _rounded_down(value: float) -> float:
    return float(Context(prec=2, rounding=ROUND_DOWN).create_decimal(value))


def _warn_of_other_scale(model: OperatingModel) -> None:
    """The check of every run does this for Blim."""
    highest = {"btrigger": model.best.ssb.max(), "fmsy": model.structure.mean_f(model.best.f).max()}
    for key, value in model.source.owners_points.items():
        if value > _OTHER_SCALE * highest.get(key, np.inf):
            IMPLAUSIBLE.warn(
                f"The files give {key} = {value:,.10g}, but the history's highest is {highest[key]:,.3g}. "
                "Check its unit, and that it belongs to this assessment."
            )


def _proxy_rule(mean: PerRecruit, f_lim: float) -> dict[str, Table]:
    """A constant F beyond Flim runs the stock down, until the TAC cannot be taken. So none is written."""
    f01, proxy = mean.f01()[0], mean.f_at_spr(_PROXY_SPR)[0]
    if f01 <= np.fmin(mean.f_at_spr(_LEAST_SPR)[0], f_lim):
        return {"f01": {"rule": Entry("f01")}}
    if np.isfinite(proxy) and not proxy > f_lim:
        note = (
            f"It leaves {_PROXY_SPR}% of the unfished spawners per recruit. F0.1 is too high for this stock."
        )
        return {f"f{_PROXY_SPR}": {"rule": Entry("constant-f"), "ftarget": Entry(rounded(proxy), note=note)}}
    return {}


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
