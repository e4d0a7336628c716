"""Settings of what is observed of the true stock."""

from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field, model_validator

from mse.assessment.settings import FORECAST
from mse.needs import Need, given, left_out
from mse.operating.needs import FITS_AGES
from mse.sampling.design.settings import LoopDesignSettings, Money
from mse.settings import CV, Correlation, Count, Fraction, Positive, Settings, Span, Year

ERROR_LEVELS: dict[str, dict[str, Any]] = {
    level: {"catch_cv": cv, "fleet_cv": cv, "weight_cv": 0.0, "effort_cv": 0.0, "recruitment_cv": recruits}
    for level, cv, recruits in [
        ("none", 0.0, 0.0),
        ("minimal", 0.1, 0.3),
        ("plausible", 0.2, "unobserved"),
        ("fitted", "fitted", "unobserved"),
    ]
}
# What Pelletier (1991, table 5.3) adds to them.
_THESIS_ERRORS: dict[str, dict[str, Any]] = {
    "minimal": {"weight_cv": 0.1, "effort_cv": "historic"},
    "plausible": {"weight_cv": 0.2, "effort_cv": "historic"},
}
_CATCH_ERRORS = ("catch_cv", "catch_covariance", "catch_sample", "sampling_table")
# The SD of the log of the mean length, and the chances that a good and a bad status are seen as good.
# The largest errors are those of Fischer et al. (2021), whose chances are those of a SPiCT assessment.
_MEAN_LENGTH_SD = {"none": 0.0, "minimal": 0.1, "plausible": 0.2, "fitted": 0.2}
_SEEN_AS_GOOD = (0.9886215, 0.5783054)


_NO_LREF = Need("lref left out", lambda _, use: getattr(use.procedure, "lref", None) is None)
_NO_MULTIPLIER = Need(
    "rfb with its multiplier left out, or your own rule",
    lambda _, use: getattr(use.procedure, "multiplier", None) is None,
)


class LengthSettings(Settings):
    sample_size: Count | None = None
    """The number of fish measured each year, as a simple random sample of the catch. Without it, each age
    has one length, and only the mean length is observed."""
    spread_cv: Annotated[float, Field(gt=0, le=0.5), given("sample_size")] = 0.1
    """The CV of length within an age."""
    class_width: Annotated[Positive | None, given("sample_size")] = None
    """In cm. Without it, a round width near a fiftieth of Linf."""
    mean_length_sd: CV | None = None
    """The SD of an error in the log of the mean length. Without it, 0 if fish are sampled. Otherwise the
    levels of `errors` give 0, 0.1 and 0.2."""
    lc: Positive | None = None
    """The length at first capture, in cm. Without it, each replicate finds its own from `lc_years`."""
    lc_years: Annotated[Count | Span, left_out("lc")] = 5
    """The years that are pooled for Lc: a count of the last known historic years, or a span."""
    assumed_linf: Annotated[Positive | None, _NO_LREF] = None
    """The Linf that procedures assume, in cm. Without it, each replicate's true Linf."""
    assumed_k: Annotated[Positive | None, _NO_MULTIPLIER] = None
    """The k that procedures assume. Without it, each replicate's true k."""


def _level_sets_an_error(own: "ObservationSettings", use: Any) -> bool:
    of_status = use.procedure.uses_status and None in (own.good_seen_as_good, own.bad_seen_as_good)
    of_lengths = use.reads_lengths and own.lengths.mean_length_sd is None and not own.lengths.sample_size
    return None in (own.catch_cv, own.fleet_cv, own.weight_cv, own.effort_cv) or of_status or of_lengths


def _draws_errors(own: "ObservationSettings", use: Any) -> bool:
    drawn = {
        "catch_cv": not (own.catch_sample or own.sampling_table),
        "weight_cv": True,
        "fleet_cv": use.reads_indices and use.simulates_indices,
        "recruitment_cv": use.forecasts and use.procedure.method.fits_ages,
    }
    sizes = [cv for key, cv in own.cvs().items() if drawn.get(key) and not isinstance(cv, str)]
    return any(map(np.any, sizes)) or own.catch_covariance is not None


def _m_changes(_: object, use: Any) -> bool:
    model, m = use.model, use.model.observed.biology.natural_mortality
    return bool(model.predation or model.settings.m_shift != 1 or (m != m[0]).any())


def _unless_zero(key: str, need: Need) -> Need:
    """Asking for no error, or no survey, is never wrong."""
    return Need(need.text, lambda own, use: getattr(own, key) in (0, "unobserved") or need.met(own, use))


# Errors in catches and weights need nothing, since they always reach the result's `catch_estimate`.
_LEVEL = Need(
    "catch_cv, fleet_cv, weight_cv or effort_cv left out, since a CV that is given replaces the level's",
    _level_sets_an_error,
)
_SOME_ERROR = Need('errors other than "none"', lambda own, _: own.errors != "none")
_INDEX = Need(
    "an assessment or a rule that reads the indices, and a fleet whose index is simulated",
    lambda _, use: use.reads_indices and use.simulates_indices,
)
_TWO_AGES = Need(
    "an index of two ages or more", lambda _, use: (use.model.observed.surveyed.sum(axis=1) > 1).any()
)
_STATED_CV = Need(
    "a fleet_cv above 0. A SAM fit's own errors have the correlation of its obsCorStruct",
    lambda own, _: own.cvs()["fleet_cv"] not in (0, "fitted"),
)
_VARYING_EFFORT = Need(
    "a fleet whose effort varied",
    lambda own, use: (
        own.effort_cv != "historic"
        or any(np.unique(row[row > 0]).size > 1 for row in use.model.best.indices.effort)
    ),
)
_FITS_AGES, _FORECAST = (_unless_zero("recruitment_cv", need) for need in (FITS_AGES, FORECAST))
_WEIGHT_CV = Need("a weight_cv above 0", lambda own, _: own.cvs()["weight_cv"])
_DRAWS_ERRORS = Need("a CV above 0 for catches, weights, indices or recruits", _draws_errors)
_READS_THE_PAST = Need(
    "a procedure that reads past catches or indices",
    lambda _, use: use.reads_indices or (use.uses_previous_tac and use.procedure.previous_tac is None),
)
_RESAMPLED = Need(
    'future_biology = "resampled"', lambda _, use: use.model.settings.future_biology == "resampled"
)
_ASSUMES_M = Need(
    "an assessment that assumes an M, such as xsa",
    lambda _, use: use.own_rule or use.procedure.method.fits_ages,
)
_M_CHANGES = Need("a true M that changes", _m_changes)
_M_IS_HELD = Need("an m_update_interval of 2 or more", lambda own, _: (own.m_update_interval or 0) > 1)
_STATUS = Need("the buffer of 2-over-3", lambda _, use: use.procedure.uses_status)
_LENGTHS = Need("a rule that reads lengths", lambda _, use: use.reads_lengths)


class ObservationSettings(Settings):
    """`errors` supplies each CV that is left out."""

    errors: Annotated[Literal["none", "minimal", "plausible", "fitted"], _LEVEL] = "plausible"
    """A level of error, which supplies each CV that you leave out. `fitted` takes the errors of each
    replicate's SAM fit, and is the default with `source = "sam"`."""
    error_levels: Annotated[
        Literal["standard", "thesis"], _SOME_ERROR, left_out("weight_cv", "effort_cv")
    ] = "standard"
    """With `thesis`, the levels also give errors in weights and effort, as in Pelletier (1991)."""
    catch_cv: CV | list[CV] | None = None
    """The CV of catches at age: one value, or one for each modelled age. The three levels of `errors` give
    0, 0.1 and 0.2."""
    catch_covariance: str | list[list[float]] | None = None
    """In place of `catch_cv`, at any level of `errors`: a file from `mse catch-at-age`, or the covariance of
    the relative errors as an age by age CSV file or nested lists."""
    catch_sample: str | None = None
    """In place of `catch_cv`, at any level of `errors`: a table of sampled fish to resample."""
    catch_sample_columns: Annotated[dict[str, str] | None, given("catch_sample")] = None
    """The columns of `catch_sample` by role, as `{ day = "date" }`."""
    sampled_days: Annotated[Count | None, given("catch_sample")] = None
    """The number of sampled days to mimic, summed over the strata. Without it, the sample's own. They are
    shared among the strata as the sample's days are, with at least 2 in each."""
    sampling_table: str | None = None
    """In place of `catch_cv`: the landings by age and length, which an optimal design samples. Its errors are
    always lognormal, and the estimate is scaled to the true catch weight."""
    sampling_budget: Annotated[Money | None, given("sampling_table")] = None
    """What that design may cost each year. `sampling_table` needs it."""
    sampling_design: Annotated[LoopDesignSettings, given("sampling_table")] = Field(
        default_factory=LoopDesignSettings
    )
    """The costs and the objective of that design."""
    fleet_cv: Annotated[CV | Literal["residuals"] | None, _unless_zero("fleet_cv", _INDEX)] = None
    """The CV of the indices. The levels give 0, 0.1 and 0.2. `"residuals"` takes the historic spread of each
    series. Those errors have a median of 1."""
    fleet_age_correlation: Annotated[Correlation, _INDEX, _TWO_AGES, _STATED_CV] = 0.0
    """The correlation between the errors of an index at neighbouring ages in one year. Ages k years apart
    have its k-th power."""
    weight_cv: CV | None = None
    """The CV of weights at age. The levels give 0, and those of the thesis 0, 0.1 and 0.2."""
    effort_cv: Annotated[
        CV | Literal["historic"] | None, _unless_zero("effort_cv", _INDEX), _VARYING_EFFORT
    ] = None
    """The CV of the fleets' effort. `"historic"` is the CV of each fleet's own series. The levels give 0, and
    those of the thesis 0, `"historic"` and `"historic"`."""
    recruitment_cv: Annotated[CV | Literal["unobserved"] | None, _FITS_AGES, _FORECAST] = None
    """The CV of a survey of the coming recruits. The levels give 0, 0.3 and `"unobserved"`."""
    weight_error: Annotated[Literal["once", "yearly"], _WEIGHT_CV] = "yearly"
    """The error in weights is drawn once for each replicate, or every year."""
    distribution: Annotated[Literal["normal", "lognormal"], _DRAWS_ERRORS] = "lognormal"
    """The distribution of the errors."""
    history: Annotated[Literal["simulated", "observed"], _READS_THE_PAST] = "simulated"
    """Procedures see simulated data for the historic years, or the real catches and indices. With `source =
    "sam"` the default is `observed`."""
    assumed_biology: Annotated[Literal["true", "mean"], _RESAMPLED] = "true"
    """In projected years, procedures assume the true weights, maturity and M, or the mean of
    `biology_years`. Neither includes `m_shift` or `predation`."""
    m_update_interval: Annotated[Count | None, _ASSUMES_M, _M_CHANGES] = None
    """Every this many years, the assumed M is reset to the mean true M of as many years before. Without it,
    it is never reset."""
    m_update_year: Annotated[Year | None, _M_IS_HELD] = None
    """Any calendar year in which it is reset. Without it, the first projected year."""
    m_bias: Annotated[Positive, _ASSUMES_M] = 1.0
    """The M that the assessment assumes, divided by the true M, in all years."""
    catch_bias: Positive = 1.0
    """Multiplies every simulated observation of the catch."""
    good_seen_as_good: Annotated[Fraction | None, _STATUS] = None
    """For the buffer of `2-over-3`: the chance that a good status is seen as good. Without it 0.989, or 1
    with `errors = "none"`."""
    bad_seen_as_good: Annotated[Fraction | None, _STATUS] = None
    """The chance that a bad status is seen as good. Without it 0.578, or 0 with `errors = "none"`."""
    lengths: Annotated[LengthSettings, _LENGTHS] = Field(default_factory=LengthSettings)
    """The [length data](procedures.md#length-data) of the catch."""

    @model_validator(mode="after")
    def _one_catch_error(self) -> "ObservationSettings":
        given = [key for key in _CATCH_ERRORS if getattr(self, key) is not None]
        if len(given) > 1:
            raise ValueError(f"{' and '.join(given)} each set the error of the catch. Keep one")
        return self

    def mean_length_sd(self) -> float:
        usual = 0.0 if self.lengths.sample_size else _MEAN_LENGTH_SD[self.errors]
        return usual if self.lengths.mean_length_sd is None else self.lengths.mean_length_sd

    def seen_as_good(self) -> list[float]:
        """The chances for a good status and for a bad one."""
        usual = (1.0, 0.0) if self.errors == "none" else _SEEN_AS_GOOD
        given = (self.good_seen_as_good, self.bad_seen_as_good)
        return [level if chance is None else chance for level, chance in zip(usual, given, strict=True)]

    def cvs(self) -> dict[str, Any]:
        level = ERROR_LEVELS[self.errors]
        if self.error_levels == "thesis":
            level = level | _THESIS_ERRORS.get(self.errors, {})
        return level | self.model_dump(include=set(level), exclude_none=True)
