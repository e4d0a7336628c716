"""Figures of the check of the operating model, as the layers that the page draws."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from mse.checks.numbers import CATCH_SERIES, DATA_YEARS, Numbers
from mse.io.terminal import show
from mse.performance.html.embedding import rounded
from mse.performance.text.check import curve_band, fitted_ssb, is_simulated, series_with_data

Part = dict[str, Any]
_BLUE, _RED, _GREEN, _BLACK = "#0072b2", "#d55e00", "#009e73", "#1c2733"
_LABELS = {
    "ssb": "SSB (t)",
    "fbar": "Mean F (per year)",
    "recruits": "Recruits (thousands)",
    "catch": "Catch (t)",
    "weight": "Mean stock weight (kg)",
    "selected_age": "Selected age (years)",
}
_DOTS = {
    **{name: [(f"check_owners_{name}", "the owners' figures", _RED)] for name in list(_LABELS)[:3]},
    "catch": [
        ("check_catch_at_age", "from the catch at age", _GREEN),
        ("check_reported_catch", "reported total", _RED),
    ],
}
_MOST_SERIES = 12


def check_figures(numbers: Numbers) -> Iterator[Part]:
    if "history_ssb" in numbers and "history_year" in numbers:
        yield _history(numbers)
    if series_with_data(numbers).size:
        yield _data(numbers)
    if "check_parent_ssb" in numbers:
        yield _recruitment(numbers)


def _layer(style: str, name: str, x: Any, y: Any, colour: str = _BLACK) -> Part:
    return {"style": style, "name": name, "x": rounded(x, 5), "y": rounded(y), "colour": colour}


def _band(name: str, x: np.ndarray, band: np.ndarray) -> list[Part]:
    return [_layer("band", "90% band", x, band[::2], _BLUE), _layer("line", name, x, band[1], _BLUE)]


def _history_panel(numbers: Numbers, name: str) -> Part:
    years, past = numbers["history_year"], numbers[f"history_{name}"]
    layers = [_layer("line", "our history", years, past)]
    for key, words, colour in _DOTS.get(name, ()):
        if key in numbers and np.isfinite(numbers[key]).any():
            layers.append(_layer("rings", words, years, numbers[key], colour))
    if (band := numbers.get(f"check_baseline_{name}")) is None:
        return {"y": _LABELS[name], "layers": layers}
    wide = bool(np.nanmax(band, initial=0) > 10 * np.nanmax(past, initial=0) > 0)
    layers += _band("median at recent F", numbers["year"], band)
    return {"y": f"{_LABELS[name]}, log scale" if wide else _LABELS[name], "log": wide, "layers": layers}


def _history(numbers: Numbers) -> Part:
    caption = "This is the past that the simulation takes as true."
    if is_simulated(numbers):
        caption = (
            "Each replicate has its own simulated past. This is the typical one, with average recruitment "
            "and the middle of each range. The band shows how the replicates go on at their recent F."
        )
    elif "check_baseline_ssb" in numbers:
        caption += (
            " It should follow any dots, and join the projection at recent F without a jump. Mean weight is "
            "for a fixed mix of ages. Selected age is the mean age, weighted by F."
        )
    panels = [_history_panel(numbers, name) for name in _LABELS if f"history_{name}" in numbers]
    return {"title": "The history", "caption": caption, "panels": panels}


def _data_panel(numbers: Numbers, at: int) -> Part:
    name, inside, real, simulated = (
        numbers[f"check_{key}"][at] for key in ("series", "inside", "real_spread", "simulated_spread")
    )
    years = numbers["history_year"]
    return {
        "title": f"{show(str(name))}: {inside:.0%} inside; SD {real:.2f}, simulated {simulated:.2f}",
        "y": "Catch (t)" if name == CATCH_SERIES else "Index",
        "log": True,
        "layers": [
            *_band("simulated median", years, numbers["check_simulated"][at]),
            _layer("dots", "real data", years, numbers["check_real"][at]),
        ],
    }


def _data(numbers: Numbers) -> Part:
    shown = series_with_data(numbers)
    caption = (
        "The band is what the model would simulate for the history, on a log scale. An index is drawn as its "
        f"geometric mean over ages. The titles count single values at age in the last {DATA_YEARS} years of "
        "each series: about 90% should be inside their own band, and the two log SDs should be alike. "
        "A VPA fits its catches almost exactly, so their SD is small."
    )
    if shown.size > _MOST_SERIES:
        caption += f" Only the first {_MOST_SERIES} series are drawn."
    panels = [_data_panel(numbers, at) for at in shown[:_MOST_SERIES]]
    return {"title": "Simulated and real data", "caption": caption, "panels": panels}


def _recruitment(numbers: Numbers) -> Part:
    ssb, recruits = numbers["check_baseline_ssb"][1, -1], numbers["check_baseline_recruits"][:, -1]
    across = np.linspace(0, 1.15 * max(numbers["history_ssb"].max(), ssb), 100)
    layers = _band("curve", across, curve_band(numbers, across))
    for fitted, style, words in ((1, "dots", "years fitted"), (0, "rings", "other years")):
        if (chosen := numbers["check_fitted"] == fitted).any() and not is_simulated(numbers):
            pairs = numbers["check_parent_ssb"][chosen], numbers["history_recruits"][chosen]
            layers.append(_layer(style, words, *pairs))
    end = f"{numbers['year'][-1]} at recent F, with 90% of futures"
    layers += [
        _layer("line", end, [ssb] * 2, recruits[::2], _RED),
        _layer("dots", end, [ssb], recruits[1:2], _RED),
    ]
    panel: Part = {"x": "SSB of the parents (t)", "y": _LABELS["recruits"], "layers": layers}
    if (covered := fitted_ssb(numbers)).size:
        panel["shaded"] = rounded([covered.min(), covered.max()])
    caption = "Each dot is a year class. Outside the grey range, no data support the curve."
    if is_simulated(numbers):
        caption = "The curve comes from the steepness and the unfished SSB. It is fitted to no data."
    return {"title": "Recruitment", "caption": caption, "panels": [panel]}
