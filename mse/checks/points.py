"""Whether an operating model's Blim and MSY points can be believed."""

from collections.abc import Iterator

import numpy as np

from mse.findings import MSY_PROXY, ODD_BLIM, UNSOUND_BLIM, Finding
from mse.operating.model import OperatingModel
from mse.population.blim import why_unsound
from mse.population.stock_recruitment import is_at_breakpoint, msy

# A Blim is on another scale if it is this many times the highest SSB, or below the lowest.
_FAR = 10


def blim_findings(model: OperatingModel, is_guess: bool) -> Iterator[Finding]:
    if not (model.source.has_data and model.blim):
        return
    ssb, owners = model.best.ssb[:, 0], model.source.owners_points.get("blim")
    blim = f"Blim = {model.blim:,.0f} t" if model.blim >= 100 else f"Blim = {model.blim:.3g} t"
    if is_guess and owners:
        yield ODD_BLIM.of(f"{blim} is a guess, but the files give {owners:,.10g} t. Set blim to use that.")
    if is_guess and (why := why_unsound(model.pairs, model.years, ssb)):
        yield UNSOUND_BLIM.of(
            f"{blim} is a guess that cannot be used as it stands: {why}. Every risk is counted against it. "
            "Set blim. `mse reference-points --set framework=ices` lists the candidates."
        )
    elif model.blim > ssb.max() or _FAR * model.blim < ssb.min():
        side = "above every SSB" if model.blim > ssb.max() else "far below every SSB"
        kind = UNSOUND_BLIM if model.blim > _FAR * ssb.max() or _FAR**2 * model.blim < ssb.min() else ODD_BLIM
        yield kind.of(
            f"{blim} is {side} of the history, which runs from {ssb.min():,.0f} to {ssb.max():,.0f} t. "
            "Check that it is in tonnes, and that it belongs to an assessment with the same scale."
        )


def msy_findings(model: OperatingModel) -> Iterator[Finding]:
    settings, curve = model.settings, model.best.recruitment.curve
    if not model.source.has_data or not settings.recruitment.has_breakpoint or model.predation:
        return
    with np.errstate(invalid="ignore"):
        best = msy(model.future_stock(model.best), curve)
    if not is_at_breakpoint(best, curve)[0]:
        return
    used = model.best.msy_before_shift
    text = (
        f"Fmsy and SSBmsy only repeat the breakpoint of the recruitment curve, {curve[2, 0]:,.0f} t: "
        f"yield still rises at F = {best.fbar[0]:.3g}, where the stock crashes. "
    )
    if used.fbar[0] < best.fbar[0]:
        text += (
            f"So the MSY points and the Kobe status use the proxy F{settings.proxy_spr:g}% = "
            f"{used.fbar[0]:.3g}, with an SSB of {used.ssb[0]:,.0f} t."
        )
    elif settings.proxy_spr:
        text += f"The proxy F{settings.proxy_spr:g}% would crash it too. Do not rely on the Kobe status."
    else:
        text += "Do not rely on the Kobe status, or set proxy_spr = 40 to base it on F40%."
    yield MSY_PROXY.of(text)
