"""One year of SAM's joint likelihood. docs/sam.md has the same equations in symbols.

Each term is minus the log of a normal density. The columns of data that they read are filled in `inputs`.
"""

import math
from collections.abc import Hashable, Iterator, Sequence
from functools import lru_cache, partial
from itertools import count

from mse.assessment.laplace.expressions import ON_STATES, Expression, exp, expm1, log, log1p, minimum
from mse.assessment.laplace.sweeps import HALF_LOG_TAU, Tape, Terms, Year, write_tape
from mse.assessment.sam import config as codes
from mse.assessment.sam.config import Config, Fleet

# To find one-step-ahead residuals, the first year's states get a wide normal prior about 0.
FIRST_YEAR_SD = 10.0
# How far in ln SSB a rounded corner of the hockey stick reaches. The curve is 5% lower at its break.
_CORNER = 0.1


@lru_cache(maxsize=16)
def sam_tape(config: Config, first_year_prior: bool = False) -> Tape:
    return write_tape(partial(_terms, config, first_year_prior), config.size, len(config.parameter_names))


def _terms(config: Config, first_year_prior: bool, year: Year) -> Terms:
    model = _Model(config, year)
    joint = [*model.fishing(), *model.survival(), *model.recruitment()]
    if first_year_prior:
        first, log_sd = 1.0 - year.data("later"), year.graph.number(math.log(FIRST_YEAR_SD))
        joint += [_normal(year.state(state), log_sd, first) for state in range(config.size)]
    for number, fleet in enumerate(config.fleets):
        joint += model.observations(number, fleet)
    joint += model.of_missing
    now = model.now
    totals = {
        "ssb": now.ssb(),
        "fbar": now.fbar(),
        "catch": now.catch_weight("catch_weight"),
        "biomass": now.biomass(0),
    }
    reported = {name: log(total) for name, total in totals.items()} | model.reported
    return Terms(year.total(joint), -year.total(model.of_missing), reported)


@lru_cache(maxsize=16)
def simulation_tape(config: Config) -> Tape:
    """It reports by (0, fleet, age) each log prediction, and by (1, fleet, age) its error.

    The data's `observed` columns hold standard normal draws.
    """

    def terms(year: Year) -> Terms:
        nothing, model = year.graph.number(0.0), _Model(config, year)
        pairs = (
            pair for number, fleet in enumerate(config.fleets) for pair in model.simulated(number, fleet)
        )
        return Terms(nothing, nothing, dict(pairs))

    return write_tape(terms, config.size, len(config.parameter_names))


def _normal(residual: Expression, log_sd: Expression, used: Expression) -> Expression:
    """`used` is 1, or 0 to switch the term off."""
    return 0.5 * (used * exp(-2.0 * log_sd) * residual) * residual + used * (log_sd + HALF_LOG_TAU)


class _Stock:
    """The stock of one year, and what follows from it."""

    def __init__(self, config: Config, year: Year, years_back: int) -> None:
        self._config, self._total, self._ages = config, year.total, range(len(config.ages))
        self.data = lambda name, age: year.data((name, age), years_back)
        self.log_f = [year.state(state, years_back) for state in range(config.f_count)]
        self.log_n = [year.state(config.f_count + age, years_back) for age in self._ages]
        self.f = [exp(self.log_f[key]) if key >= 0 else year.graph.number(0.0) for key in config.f_states]
        self.z = [f + self.data("natural_mortality", age) for age, f in enumerate(self.f)]
        self._fished = [age for age in self._ages if config.f_states[age] >= 0]

    def log_n_at(self, age: int, time: float) -> Expression:
        return self.log_n[age] - time * self.z[age]

    def log_catch(self, age: int) -> Expression:
        z = self.z[age]
        dead = -expm1(-z)
        log_mean_survival = log(dead / z).with_slope(z, 1.0 / dead - 1.0 / z - 1.0)
        return self.log_n[age] + self.log_f[self._config.f_states[age]] + log_mean_survival

    def ssb(self) -> Expression:
        spawners = (exp(self.log_n[a] - self.data("f_before_spawning", a) * self.f[a]) for a in self._ages)
        return self._total(n * self.data("spawning_weight", age) for age, n in enumerate(spawners))

    def biomass(self, time: float) -> Expression:
        return self._total(
            exp(self.log_n_at(age, time)) * self.data("stock_weight", age) for age in self._ages
        )

    def fbar(self) -> Expression:
        ages = self._config.fbar_ages
        return self._total(self.f[age - self._config.ages[0]] for age in ages) / len(ages)

    def catches(self, weight: str) -> dict[int, Expression]:
        return {age: exp(self.log_catch(age)) * self.data(weight, age) for age in self._fished}

    def catch_weight(self, weight: str) -> Expression:
        return self._total(self.catches(weight).values())

    def log_exploitable(self) -> Expression:
        present = (
            self.f[a] * exp(self.log_n_at(a, 0.5)) * self.data("catch_weight", a) for a in self._fished
        )
        return log(self._total(present)) - log(self._total(self.f))


def _log_sum(logs: Sequence[Expression]) -> Expression:
    """ln of the sum of exp."""
    first, *others = logs
    return first + log1p(first.graph.total(exp(other - first) for other in others))


def _correlated(matrix: list[list[Expression]], draws: list[Expression]) -> list[Expression]:
    """Independent draws, given that correlation by Cholesky's factor of it."""
    total, root = draws[0].graph.total, list[list[Expression]]()
    for i, row in enumerate(matrix):
        root.append([])
        for j in range(i + 1):
            rest = row[j] - total(root[i][k] * root[j][k] for k in range(j))
            root[i].append(exp(0.5 * log(rest)) if i == j else rest / root[j][j])
    return [total(x * draw for x, draw in zip(row, draws, strict=False)) for row in root]


class _Model:
    def __init__(self, config: Config, year: Year) -> None:
        self._config, self._year, self._later = config, year, year.data("later")
        self.now, self._before = _Stock(config, year, 0), _Stock(config, year, 1)
        self.reported: dict[Hashable, Expression] = {}
        self.of_missing: list[Expression] = []
        """SAM integrates over a missing value. Where its SD depends on the states, ln SD moves their mode."""
        self._unstructured = count()

    def _parameter(self, name: str, key: int) -> Expression:
        """0 without a key."""
        return (
            self._year.parameters[self._config.parameters[name][key]]
            if key >= 0
            else self._year.graph.number(0.0)
        )

    def fishing(self) -> Iterator[Expression]:
        """The steps in ln F, as a quadratic form in the inverse of their covariance."""
        config, states = self._config, range(self._config.f_count)
        log_sd = [self._parameter("logSdLogFsta", config.f_sd[age]) for age in config.youngest]
        steps = [now - before for now, before in zip(self.now.log_f, self._before.log_f, strict=True)]
        inverse, log_determinant = self._f_correlation(len(states))
        for k in states:
            pulls = (
                self._later * (inverse[min(k, j), max(k, j)] * exp(-log_sd[k] - log_sd[j])) * steps[j]
                for j in states
                if (min(k, j), max(k, j)) in inverse
            )
            yield 0.5 * steps[k] * self._year.total(pulls)
        yield self._later * self._year.total([*log_sd, 0.5 * log_determinant, len(states) * HALF_LOG_TAU])

    def _f_correlation(self, size: int) -> tuple[dict[tuple[int, int], Expression], Expression]:
        """The upper triangle of the inverse of the correlation matrix, and the log of its determinant."""
        graph, form = self._year.graph, self._config.f_correlation
        if not form or size == 1:
            return {(k, k): graph.number(1.0) for k in range(size)}, graph.number(0.0)
        growth = expm1(2.0 * self._parameter("itrans_rho", 0))
        rho = growth / (growth + 2.0)
        if form == 1:
            common = 1.0 + (size - 1) * rho
            inverse = {
                (k, j): ((k == j) - rho / common) / (1.0 - rho) for j in range(size) for k in range(j + 1)
            }
            return inverse, (size - 1) * log(1.0 - rho) + log(common)
        rest = 1.0 - rho * rho
        inverse = {(k, k): (1.0 + (0 < k < size - 1) * rho * rho) / rest for k in range(size)}
        return inverse | {(k, k + 1): -rho / rest for k in range(size - 1)}, (size - 1) * log(rest)

    def _process(self, age: int, mean: Expression, used: Expression) -> Expression:
        return _normal(self.now.log_n[age] - mean, self._parameter("logSdLogN", self._config.n_sd[age]), used)

    def survival(self) -> Iterator[Expression]:
        last = len(self._config.ages) - 1
        for age in range(1, last + 1):
            sources = [age - 1, age] if age == last and self._config.fleets[0].plus_group else [age - 1]
            yield self._process(age, _log_sum([self._before.log_n_at(a, 1.0) for a in sources]), self._later)
        for age in self._config.unseen_cohorts:
            excess = self.now.log_n[age] - self.now.log_n_at(age - 1, 1.0)
            yield _normal(excess, self._year.graph.number(0.0), 1.0 - self._later)

    def recruitment(self) -> Iterator[Expression]:
        config, year = self._config, self._year
        if config.recruitment == codes.RANDOM_WALK:
            yield self._process(0, self._before.log_n[0], self._later)
        elif config.recruitment == codes.BY_PERIOD:
            periods = range(len(config.recruitment_breaks) + 1)
            level = year.total(year.data(("period", j)) * self._parameter("rec_pars", j) for j in periods)
            yield self._process(0, level, self._later)
        else:
            # The first year classes were spawned before the model starts, and take the first year's SSB.
            for lag in range(min(1, config.ages[0]), config.ages[0] + 1):
                used = year.data(("spawned", lag))
                yield self._process(0, self._curve(_Stock(config, year, lag).ssb() + (1.0 - used)), used)

    def _curve(self, ssb: Expression) -> Expression:
        alpha, beta = (self._parameter("rec_pars", key) for key in (0, 1))
        if self._config.rounded_corner:
            above = log(ssb) - beta
            return alpha + 0.5 * (above - exp(0.5 * log(above * above + _CORNER**2)))
        if self._config.recruitment == codes.HOCKEY_STICK:
            return alpha - beta + minimum(log(ssb), beta)
        crowding = exp(beta) * ssb
        return alpha + log(ssb) - (crowding if self._config.recruitment == codes.RICKER else log1p(crowding))

    def observations(self, number: int, fleet: Fleet) -> Iterator[Expression]:
        year, ages = self._year, [age for age in fleet.ages if number or self._config.f_states[age] >= 0]
        residuals, log_sds, seen = [], [], [year.data(("seen", number, age)) for age in ages]
        for age in ages:
            predicted = self._survey(fleet, age) if number else self._catch(age)
            self.reported[number, age] = predicted
            residuals.append(year.data(("observed", number, age)) - predicted)
            log_sds.append(log_sd := self._log_sd(number, fleet, age, predicted))
            if year.graph.depends[log_sd.node] & ON_STATES:
                self.of_missing.append(year.data(("missing", number, age)) * log_sd)
        if fleet.correlation == "ID" or len(ages) == 1:
            yield from map(_normal, residuals, log_sds, seen)
            return
        scaled = [residual * exp(-log_sd) for residual, log_sd in zip(residuals, log_sds, strict=True)]
        given_younger = self._autoregressive if fleet.correlation == "AR" else self._any_correlation
        for used, log_sd, (rest, variance) in zip(
            seen, log_sds, given_younger(fleet, ages, scaled, seen), strict=True
        ):
            yield 0.5 * (used / variance * rest) * rest + used * (log_sd + 0.5 * log(variance) + HALF_LOG_TAU)

    def simulated(self, number: int, fleet: Fleet) -> Iterator[tuple[Hashable, Expression]]:
        ages = [age for age in fleet.ages if number or self._config.f_states[age] >= 0]
        scaled = [self._year.data(("observed", number, age)) for age in ages]
        if fleet.correlation != "ID" and len(ages) > 1:
            scaled = _correlated(self._correlation(fleet, ages), scaled)
        for age, draw in zip(ages, scaled, strict=True):
            predicted = self._survey(fleet, age) if number else self.now.log_catch(age)
            yield (0, number, age), predicted
            yield (1, number, age), draw * exp(self._log_sd(number, fleet, age, predicted))

    def _catch(self, age: int) -> Expression:
        config, year = self._config, self._year
        rows = enumerate(config.catch_scales)
        scales = (year.data(("scaled", j)) * self._parameter("logScale", keys[age]) for j, keys in rows)
        return self.now.log_catch(age) - year.total(scales)

    def _survey(self, fleet: Fleet, age: int) -> Expression:
        now, every = self.now, range(len(self._config.ages))
        log_q, power = (
            self._parameter("logFpar", fleet.catchability[age]),
            exp(self._parameter("logQpow", fleet.power[age])),
        )
        if fleet.index_of is None:
            ages = every[age:] if fleet.plus_group and age == fleet.ages[-1] else [age]
            return log_q + power * _log_sum([now.log_n_at(a, fleet.time) for a in ages])
        return {
            codes.SSB: lambda: log_q + power * log(now.ssb()),
            codes.CATCH: lambda: log_q + log(now.catch_weight("catch_weight")),
            codes.EXPLOITABLE: lambda: log_q + power * now.log_exploitable(),
            codes.CATCH_WITHOUT_Q: lambda: log(now.catch_weight("catch_weight")),
            codes.LANDINGS_WITHOUT_Q: lambda: log(now.catch_weight("landed_weight")),
            codes.BIOMASS: lambda: log_q + log(now.biomass(fleet.time)),
            codes.NUMBERS: lambda: log_q + _log_sum([now.log_n_at(a, fleet.time) for a in every]),
            codes.FBAR: lambda: log_q + log(now.fbar()),
        }[fleet.index_of]()

    def _log_sd(self, number: int, fleet: Fleet, age: int, predicted: Expression) -> Expression:
        """A weight comes before an extra SD, and that before the variance link.

        The data say which applies.
        """
        config, year = self._config, self._year
        if fleet.index_of in codes.WITHOUT_Q:
            parts = self.now.catches(
                "catch_weight" if fleet.index_of == codes.CATCH_WITHOUT_Q else "landed_weight"
            )
            sds = [x * exp(self._parameter("logSdLogObs", config.fleets[0].sd[a])) for a, x in parts.items()]
            return 0.5 * log(year.total(sd * sd for sd in sds)) - predicted
        log_sigma = self._parameter("logSdLogObs", fleet.sd[age])
        terms = [log_sigma]
        if fleet.weighted:
            terms.append(year.data(("log_weight", number, age)) * (0.5 if fleet.weight_is_variance else -0.5))
            if fleet.weight_is_variance:
                terms.append(-year.data(("has_weight", number, age)) * log_sigma)
        if fleet.index_of is None:
            for key in sorted(
                {k for f, _, a, k in config.extra_sd if (f, a) == (number + 1, config.ages[age])}
            ):
                terms.append(year.data(("extra", number, age, key)) * self._parameter("logXtraSd", key))
            if (key := fleet.variance_link[age]) >= 0:
                variance = log1p(exp(log_sigma + expm1(self._parameter("predVarObs", key)) * predicted))
                terms.append(year.data(("linked", number, age)) * (0.5 * log(variance) - log_sigma))
        return year.total(terms)

    def _decay(self, fleet: Fleet, younger: int, older: int) -> Expression:
        """The AR correlation of two ages."""
        gaps = (exp(self._parameter("transfIRARdist", key)) for key in fleet.distances[younger:older])
        return exp(-math.log(2) * self._year.total(gaps))

    def _correlation(self, fleet: Fleet, ages: list[int]) -> list[list[Expression]]:
        if fleet.correlation == "AR":
            return [[self._decay(fleet, min(a, b), max(a, b)) for b in ages] for a in ages]
        total, one = self._year.total, self._year.graph.number(1.0)
        root = {
            age: [*(self._parameter("sigmaObsParUS", next(self._unstructured)) for _ in range(row)), one]
            for row, age in enumerate(fleet.ages)
        }

        def product(a: int, b: int) -> Expression:
            return total(x * y for x, y in zip(root[a], root[b], strict=False))

        return [[product(a, b) * exp(-0.5 * log(product(a, a) * product(b, b))) for b in ages] for a in ages]

    def _autoregressive(
        self, fleet: Fleet, ages: list[int], scaled: list[Expression], seen: list[Expression]
    ) -> Iterator[tuple[Expression, Expression]]:
        """Each residual less its mean given those seen at younger ages, and its variance given them."""
        mean, explained = self._year.graph.number(0.0), self._year.graph.number(0.0)
        for age, following, residual, used in zip(ages, [*ages[1:], ages[-1]], scaled, seen, strict=True):
            yield residual - mean, 1.0 - explained
            rho = self._decay(fleet, age, following)
            mean = (rho * used) * residual + (rho * (1.0 - used)) * mean
            explained = rho * rho * (used + (1.0 - used) * explained)

    def _any_correlation(
        self, fleet: Fleet, ages: list[int], scaled: list[Expression], seen: list[Expression]
    ) -> Iterator[tuple[Expression, Expression]]:
        """The same, for an unstructured correlation."""
        matrix = self._correlation(fleet, ages)
        rest = list(scaled)
        for i, used in enumerate(seen):
            yield rest[i], matrix[i][i]
            for j in range(i + 1, len(ages)):
                slope = used / matrix[i][i] * matrix[j][i]
                rest[j] = rest[j] - slope * rest[i]
                for k in range(i + 1, j + 1):
                    matrix[j][k] = matrix[j][k] - slope * matrix[k][i]
