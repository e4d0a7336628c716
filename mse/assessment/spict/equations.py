"""One year of SPiCT's joint likelihood.

    b(t + dt) = b(t) + dt (growth(b(t)) - F(t)) + an error of SD sdb sqrt(dt), where b = ln B
    f(t + dt) = f(t) + an error of SD sdf sqrt(dt), where f = ln F
    ln catch = ln(the year's sum of F B dt) + an error of SD sdc
    ln index = ln q + b + an error of SD sdi

A year's states are f and b of its last step, then of the step before, and so on.
"""

import math
from functools import lru_cache

import numpy as np

from mse.assessment.laplace import expressions
from mse.assessment.laplace.expressions import Expression, exp, log, log1p
from mse.assessment.laplace.sweeps import HALF_LOG_TAU, Tape, Terms, Year, write_tape
from mse.assessment.spict.config import WIDE_SD, Config
from mse.assessment.spict.production import crowding, growth, log_r

_FIRST_F = -0.2234
# The R package has this drift in ln F, and a constant from its model of effort. With them, objectives agree.
_DRIFT = math.log1p(1e-8)
_CONSTANT = 0.5 * ((math.log(0.2) + 0.9162907) / WIDE_SD) ** 2 + math.log(WIDE_SD) + HALF_LOG_TAU


def states_of(b: np.ndarray, f: np.ndarray) -> np.ndarray:
    """From ln B and ln F on (year, step, replicate)."""
    return np.stack([f[:, ::-1], b[:, ::-1]], axis=2).reshape(len(b), -1, b.shape[-1])


def b_and_f(states: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Views of ln B and ln F on (year, step, replicate)."""
    return states[:, ::-2], states[:, -2::-2]


@lru_cache(maxsize=32)
def spict_tape(config: Config) -> Tape:
    return write_tape(lambda year: _Equations(config, year).terms(), 2 * config.steps, len(config.names))


def _normal(error: Expression, log_sd: Expression | float) -> Expression:
    precision = exp(-2.0 * log_sd) if isinstance(log_sd, Expression) else math.exp(-2 * log_sd)
    return 0.5 * precision * (error * error) + log_sd + HALF_LOG_TAU


class _Equations:
    def __init__(self, config: Config, year: Year) -> None:
        self._config, self._year, steps = config, year, config.steps
        self._p = dict(zip(config.names, year.parameters, strict=True))
        # Place -1 is the last step of the year before.
        places = [*((2 * (steps - 1 - step), 0) for step in range(steps)), (0, 1)]
        self._f, self._b = ([year.state(at + kind, back) for at, back in places] for kind in (0, 1))

    def terms(self) -> Terms:
        config, year, p, b, f = self._config, self._year, self._p, self._b, self._f
        caught = year.total(exp(b[step] + f[step]) for step in range(config.steps))
        terms = [self._process(), year.data("first") * self._start(), year.data("constant")]
        for place, (step, j) in enumerate(config.slots):
            biomass, between = self._b_at(step)
            log_sd = self._widened(p[f"logsdi{j + 1}"], between, "logsdb")
            terms.append(self._observation(place, p[f"logq{j + 1}"] + biomass, log_sd, config.robust[j]))
        between = (1 - config.stands_for**-2) / (12 * config.steps**2)
        predicted = log(caught) - math.log(config.steps)
        log_sd = self._widened(p["logsdc"], between, "logsdb", "logsdf")
        terms.append(self._observation(len(config.slots), predicted, log_sd, config.robust[-1]))
        tilts = (year.data(("tilt", place)) * one for place, one in enumerate(year.parameters))
        return Terms(year.total(terms), year.total(tilts if config.tilted else ()), pool=caught)

    def _b_at(self, step: int) -> tuple[Expression, float]:
        """ln B at a step of the real model, and the years' worth of process noise that a coarse one misses.

        A coarse step lies in the middle of those that it stands for.
        """
        config, b = self._config, self._b
        if config.stands_for == 1:
            return b[step], 0.0
        position = (step + 0.5) / config.stands_for - 0.5
        before = min(math.floor(position), config.steps - 2)
        share = position - before
        found = share * b[before + 1] + (1 - share) * b[before]
        if before < 0:
            found += self._year.data("first") * (b[0] - found)
        return found, abs(share * (1 - share)) / config.steps

    def _widened(self, log_sd: Expression, years: float, *processes: str) -> Expression:
        """A coarse model counts the process noise between its steps as observation error."""
        noise = self._year.total(exp(2.0 * self._p[name]) for name in processes)
        return 0.5 * log(exp(2.0 * log_sd) + years * noise) if years else log_sd

    def _process(self) -> Expression:
        year, p, b, f, dt = self._year, self._p, self._b, self._f, 1 / self._config.steps
        rate, terms = growth(expressions, *year.parameters[:4]), []
        # The share of the real model's steps that are nearer to the end of a coarse step than to its start.
        late = 0.5 - 0.5 / self._config.stands_for
        for step in range(self._config.steps):
            fishing = (1 - late) * year.data("open", int(step == 0)) * exp(f[step - 1])
            if late:
                fishing += late * year.data("open") * exp(f[step])
            grown = rate(b[step - 1])
            if late:
                grown = (1 - late) * grown + late * rate(b[step])
            term = _normal(
                b[step] - b[step - 1] - dt * grown + dt * fishing, p["logsdb"] + 0.5 * math.log(dt)
            )
            if late:  # the error's slope in b belongs to the density of b
                term -= log1p(late * dt * crowding(expressions, p["logm"], p["logK"], p["logn"], b[step]))
            term += _normal(f[step] - f[step - 1] - _DRIFT, p["logsdf"] + 0.5 * math.log(dt))
            terms.append(term if step > self._config.first_step else (1.0 - year.data("first")) * term)
        return year.total(terms)

    def _start(self) -> Expression:
        """The priors. Steps before the grid begins are standard normal, and so add nothing."""
        config, p, first = self._config, self._p, self._config.first_step
        quantities = p | {
            "logr": log_r(expressions, *self._year.parameters[:3]),
            "logbkfrac": self._b[first] - p["logK"],
            "logbeta": p["logsdc"] - p["logsdf"],
        }
        for alpha, sdi in zip(config.each("logalpha"), config.each("logsdi"), strict=True):
            quantities[alpha] = p[sdi] - p["logsdb"]
        terms = [_normal(quantities[name] - mean, math.log(sd)) for name, mean, sd in config.priors]
        terms += [_normal(state, 0.0) for state in self._b[:first] + self._f[:first]]
        return self._year.total([*terms, _normal(self._f[first] - _FIRST_F, math.log(WIDE_SD)), _CONSTANT])

    def _observation(self, place: int, predicted: Expression, log_sd: Expression, robust: bool) -> Expression:
        value, scale, seen = (self._year.data((kind, place)) for kind in ("value", "scale", "seen"))
        error = (value - predicted) * scale
        square = 0.5 * exp(-2.0 * log_sd) * (error * error)
        if not robust:
            return square + seen * (log_sd + HALF_LOG_TAU)
        # The outliers' density is taken out of the mixture, so that nothing underflows.
        widening, odds = log1p(exp(self._p["logp1robfac"])), self._p["logitpp"]
        of_outlier = square * exp(-2.0 * widening)
        mixed = log1p(exp(odds)) - log1p(exp(odds + widening + of_outlier - square))
        return of_outlier + seen * (log_sd + widening + HALF_LOG_TAU + mixed)
