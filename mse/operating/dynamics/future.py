"""The true biology and selectivity of the projected years, taken from a window of the history."""

import numpy as np

from mse.assessment.data import Data
from mse.errors import InputError
from mse.operating.settings import OperatingModelSettings
from mse.operating.streams import Streams
from mse.population.biology import Schedules
from mse.population.per_recruit import PerRecruit


def window(years: np.ndarray, settings: OperatingModelSettings, key: str) -> slice:
    """The historic years that a setting names: a count of last years, or the first and last."""
    value = getattr(settings, key)
    if isinstance(value, int):
        return slice(max(0, len(years) - value), None)
    if value[0] < years[0] or value[1] > years[-1]:
        raise InputError(
            f"{key} = {value} goes beyond the history. Choose years from {years[0]} to {years[-1]}."
        )
    return slice(value[0] - years[0], value[1] - years[0] + 1)


def recent_f(history: Data, f: np.ndarray, settings: OperatingModelSettings) -> np.ndarray:
    """F in `selectivity_years`. A count of years goes back from the last year that was fished."""
    end = history.structure.last_fished(f) + 1 if isinstance(settings.selectivity_years, int) else None
    return f[:end][window(history.years[:end], settings, "selectivity_years")]


def mean_stock(history: Data, f: np.ndarray, settings: OperatingModelSettings) -> PerRecruit:
    """The windows' mean biology and selectivity, without any shift."""
    biology = history.biology[window(history.years, settings, "biology_years")]
    f = recent_f(history, f, settings)
    if not (history.structure.mean_f(f.mean(axis=0)) > 0).all():
        raise InputError("There was no fishing in selectivity_years. Choose other years.")
    return PerRecruit(
        history.structure,
        biology.map(lambda table: table.mean(axis=0)),
        history.structure.mean_selectivity(f),
    )


def future_biology(
    history: Data, settings: OperatingModelSettings, years: np.ndarray, streams: Streams
) -> Schedules:
    """On (projected year, age, replicate). A resampled year keeps its weights, maturity and M together."""
    pool = history.biology[window(history.years, settings, "biology_years")]
    if settings.future_biology == "mean":
        return pool.map(lambda table: table.mean(axis=0, keepdims=True).repeat(len(years), axis=0))
    picks = _picks("biology year", years, len(pool.maturity), streams)
    return pool.map(lambda table: _resample(table, picks))


def future_selectivity(
    history: Data, f: np.ndarray, settings: OperatingModelSettings, years: np.ndarray, streams: Streams
) -> np.ndarray:
    """F at age over mean F, on (projected year, age, replicate): resampled, or else the window's mean."""
    f = recent_f(history, f, settings)
    if settings.future_selectivity != "resampled":
        return history.structure.mean_selectivity(f)[None].repeat(len(years), axis=0)
    pool = np.array([history.structure.selectivity(year, f.mean(axis=0)) for year in f])
    return _resample(pool, _picks("selectivity year", years, len(pool), streams))


def _picks(process: str, years: np.ndarray, count: int, streams: Streams) -> np.ndarray:
    return np.array([streams.pick(process, int(year), count) for year in years], int).reshape(
        -1, streams.replicates
    )


def _resample(pool: np.ndarray, picks: np.ndarray) -> np.ndarray:
    if (pool == pool[0]).all():
        return pool[:1].repeat(len(picks), axis=0)
    return np.take_along_axis(pool, picks[:, None], axis=0)
