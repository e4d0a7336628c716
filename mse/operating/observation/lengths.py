"""Length data of the catch: sampled frequencies, or only a mean length with an error."""

import numpy as np

from mse.assessment.lengths import Lengths, first_capture, mean_length, regrouped, usual_width
from mse.errors import InputError
from mse.operating.model import OperatingModel
from mse.operating.observation.settings import LengthSettings, ObservationSettings
from mse.operating.view import YearlyView
from mse.population.growth import Growth

_MOST_CLASSES = 1000


def length_classes(model: OperatingModel, settings: LengthSettings, growth_varies: bool) -> np.ndarray:
    """Their middles. They follow the best estimate of growth, so every block has the same."""
    assert model.growth is not None
    longest = max(model.growth.linf.max(), model.growth.lengths.max())
    usual = usual_width(longest)
    width = settings.class_width or usual
    # No range of Linf reaches twice its middle.
    count = int(longest * (1 + growth_varies) * (1 + 3 * settings.spread_cv) / width) + 1
    if not 3 <= count <= _MOST_CLASSES * (1 + growth_varies):
        raise InputError(f"class_width = {width:g} gives {count:,} length classes. Try {usual:g} cm.")
    return np.round(width * np.arange(1, count + 1), 10)


def check_lengths(model: OperatingModel, settings: LengthSettings) -> None:
    if model.growth is None:
        raise InputError(
            "this rule needs lengths, but the stock has no growth. In [operating_model], add growth = "
            "{ linf = .., k = .., t0 = .. }, or growth = { a = .., b = .. } to take it from the weights."
        )
    linf = min(settings.assumed_linf or model.growth.linf[0], model.growth.lengths.max())
    if settings.lc and settings.lc > linf:
        raise InputError(f"lc = {settings.lc:g} is above Linf or the oldest fish, {linf:.3g} cm. Lower it.")
    if isinstance(span := settings.lc_years, list):
        rows = (model.years >= span[0]) & (model.years <= span[1])
        if rows.sum() <= span[1] - span[0] or not model.best.f[rows].any():
            raise InputError(
                f"lc_years = {span} must be fished years of the history. "
                f"It runs from {model.years[0]} to {model.years[-1]}."
            )
    if settings.sample_size:
        length_classes(model, settings, False)


class LengthObserver:
    """Fills `lengths` year by year. The history is observed at once, since Lc comes from its last years.

    ICES reads each class as one length, which biases Lc by half its width. So that `class_width` changes
    only what is known of the fish, Lc and the mean are always found in classes of the usual width.
    """

    def __init__(self, truth: YearlyView, observation: ObservationSettings, lag: int) -> None:
        """The last `lag` - 1 historic years are not known when Lc is chosen."""
        growth, settings = truth.past.growth, observation.lengths
        assert growth is not None
        self._truth, self._size, self._sd = truth, settings.sample_size, observation.mean_length_sd()
        classes = numbers = None
        self._lengths, self._numbers = growth.lengths, truth.catch_numbers
        if self._size:
            varies = growth.lengths.shape[-1] > 1
            classes = length_classes(truth.model, settings, varies)
            usual = length_classes(truth.model, settings.model_copy(update={"class_width": None}), varies)
            self._shorter = _shares_up_to(classes, growth, settings.spread_cv)
            numbers = np.empty((len(truth.years), len(classes), truth.streams.replicates))
            self._lengths, self._numbers = usual[:, None], numbers
            self._classes = classes
            for t in range(truth.history):
                self._sample(t)
        linf = np.array([settings.assumed_linf]) if settings.assumed_linf else growth.linf
        k = np.array([settings.assumed_k]) if settings.assumed_k else growth.k
        self.lengths = Lengths(np.empty_like(truth.ssb), self._lc(settings, lag), linf, k, classes, numbers)

    def observe(self, t: int) -> None:
        truth, mean = self._truth, self.lengths.mean
        if self._size and t >= truth.history:
            self._sample(t)
        mean[t] = mean_length(self._lengths, self._in_usual_classes(self._numbers[t]), self.lengths.lc)
        if self._sd:
            mean[t] *= np.exp(self._sd * truth.streams.normal("mean length error", int(truth.years[t])))

    def _lc(self, settings: LengthSettings, lag: int) -> np.ndarray:
        if settings.lc:
            return np.array([settings.lc])
        truth, years = self._truth, settings.lc_years
        if isinstance(years, list):
            rows = slice(years[0] - truth.years[0], years[1] - truth.years[0] + 1)
        else:
            end = min(truth.history - lag, truth.past.indices.last_fished) + 1
            rows = slice(max(0, end - years), end)
        return first_capture(self._lengths, self._in_usual_classes(self._numbers[rows].sum(axis=0)))

    def _in_usual_classes(self, numbers: np.ndarray) -> np.ndarray:
        if not self._size or self._classes[0] == self._lengths[0, 0]:
            return numbers
        limits = _limits(self._lengths[:, 0])
        limits[[0, -1]] = -np.inf, np.inf
        return regrouped(_limits(self._classes), numbers, limits)

    def _sample(self, t: int) -> None:
        truth, catch = self._truth, self._truth.catch_numbers[t]
        assert self._size
        shorter = sum(shares * caught for shares, caught in zip(self._shorter, catch, strict=True))
        fished = (total := catch.sum(axis=0)) > 0
        limits = shorter / np.where(fished, total, 1)
        counts = truth.streams.multinomial("length sample", int(truth.years[t]), self._size, limits)
        self._numbers[t] = counts * fished


def _limits(classes: np.ndarray) -> np.ndarray:
    """Of classes whose middles are the multiples of their width."""
    return classes[0] * (np.arange(len(classes) + 1) + 0.5)


def _shares_up_to(classes: np.ndarray, growth: Growth, cv: float) -> np.ndarray:
    """The share of each age in each class or below it, on (age, every class but the last, replicate)."""
    from scipy.special import ndtr

    upper = (classes[:-1] + classes[1:])[:, None] / 2
    return ndtr((upper / growth.lengths[:, None] - 1) / cv)
