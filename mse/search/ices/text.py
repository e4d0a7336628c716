"""ICES's table of reference points, and the candidates for Blim, for a terminal."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from mse.io.terminal import wrapped

_FRAMEWORKS = {
    "MSY approach": {"MSY Btrigger": "msy_btrigger", "Fmsy": "ices_f_msy"},
    "Precautionary approach": {"Blim": "blim", "Bpa": "bpa", "Flim": "f_lim", "Fpa": "f_pa"},
    "Management plan": {
        "MAP MSY Btrigger": "msy_btrigger",
        "MAP Blim": "blim",
        "MAP Fmsy": "ices_f_msy",
        "MAP range Flower": "ices_f_lower",
        "MAP range Fupper": "ices_f_upper",
    },
    "For the benchmark report": {"B5": "b5", "Fpa before 2021": "f_pa_before_2021"},
}
_SHARES_OF_B0 = (0.05, 0.1, 0.15, 0.2)
_NAME, _VALUE = 17, 12


def as_published(value: float, unit: str) -> str:
    """ICES gives an F with three decimals below 0.2, and two above."""
    if np.isnan(value):
        return "none"
    if unit == "tonnes":
        return f"{value:,.0f} t" if value >= 100 else f"{value:.3g} t"
    return f"{value:.3f}" if value < 0.2 else f"{value:.2f}"


def ices_lines(case: xr.Dataset) -> Iterator[str]:
    """Of one operating model."""
    yield "ICES's reference points" + (
        ", provisional because Blim is a guess" if case["blim_is_guess"] else ""
    )
    yield from _row("", "Value", "Technical basis")
    shown: set[str] = set()
    for framework, rows in _FRAMEWORKS.items():
        yield framework
        for label, name in rows.items():
            value, basis = _point(case, name)
            yield from _row(label, value, label.removeprefix("MAP ") if name in shown else basis)
            shown.add(name)
    shares = ", ".join(
        f"{name} {share:.0%}" for name, share in case["curve_share"].to_series().dropna().items()
    )
    yield from wrapped(f"Recruitment curves, by their share of the replicates: {shares}.")
    yield from ["", *_candidates(case)]


def _point(case: xr.Dataset, name: str) -> tuple[str, str]:
    unit, own = case[name].attrs["units"], case.sel(point=name)
    value, basis, owners = (
        as_published(case[name].item(), unit),
        own["basis"].item(),
        own["reported_point"].item(),
    )
    if name == "f_lim" and case["f_lim"] < case["f_pa"]:
        return "not defined", f"{basis}, is {value}. That is below Fpa, which has the trigger"
    if owners > 0 and as_published(owners, unit) != value:
        basis += f". The stock's files give {as_published(owners, unit)}"
    return value, basis


def _candidates(case: xr.Dataset) -> Iterator[str]:
    b0, suggested = case["b0"].item(), case["suggested_type"].item()
    yield "Candidates for Blim"
    for name in case["blim_type"].values.tolist():
        blim, basis = (case[key].sel(blim_type=name).item() for key in ("blim_candidate", "candidate_basis"))
        of_b0 = f"; {blim / b0:.0%} of B0" if blim / b0 > 0 else ""
        yield from _row(
            f"Type {name}" if name.isdigit() else name, as_published(blim, "tonnes"), basis + of_b0
        )
    if b0 > 0:
        shares = ", ".join(f"{share:.0%} is {as_published(share * b0, 'tonnes')}" for share in _SHARES_OF_B0)
        basis = f"the median SSB with no fishing. Blim is {case['blim'].item() / b0:.0%} of it; {shares}"
        yield from _row("B0", as_published(b0, "tonnes"), basis)
    choose = (
        " Choose one with --set blim_type=NUMBER, or give your own blim." if case["blim_is_guess"] else ""
    )
    yield from wrapped(
        f"Suggested: blim_type={suggested}, since {case['suggested_because'].item()}. ICES has no test for "
        f"the type, so judge it from the plot.{choose}"
    )


def _row(label: str, value: str, basis: str) -> list[str]:
    return wrapped(f"  {label:<{_NAME}}{value:>{_VALUE}}  {basis}", indent=_NAME + _VALUE + 4)
