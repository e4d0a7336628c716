"""Settings of the true stock and of what is observed of it."""

from typing import Annotated, Any, Literal

from pydantic import AfterValidator, Field, model_validator

from mse.assessment.sam.settings import TrueSamSettings
from mse.assessment.settings import LoopAssessmentSettings
from mse.operating.dynamics.recruitment import RecruitmentSettings
from mse.sampling.design.settings import LoopDesignSettings, Money
from mse.settings import CV, Correlation, Count, Fraction, NonNegative, Positive, Settings, Span, Year

Source = Literal["supplied", "sam", "xsa", "laurec-shepherd"]
PredationColumn = Literal[
    "prey_age", "intercept", "prey_power", "predator_age", "predator_abundance", "predator_power"
]


def _whole_growth(given: dict[str, float]) -> dict[str, float]:
    if ("a" in given) != ("b" in given) or ("linf" in given) != ("k" in given) or given.keys() <= {"t0"}:
        raise ValueError("a parameter is missing. Give linf and k, or a and b, or all four")
    if "t0" in given and "a" in given:
        raise ValueError("with a and b, the lengths come from the weights. Remove t0")
    if low := [name for name, value in given.items() if name != "t0" and value <= 0]:
        raise ValueError(f"{low[0]} must be above 0")
    return given


GivenGrowth = Annotated[dict[Literal["linf", "k", "t0", "a", "b"], float], AfterValidator(_whole_growth)]


class OperatingModelSettings(Settings):
    source: Source | None = None
    """Where the true history comes from. `sam` [draws it from a fit](sam-in-the-loop.md). Without it,
    `supplied` if N and F are complete or there are no catches, and otherwise `xsa`."""
    assessment: LoopAssessmentSettings = Field(default_factory=LoopAssessmentSettings)
    """The settings of that assessment. In a sweep or `--set`, write their keys in full."""
    sam: TrueSamSettings = Field(default_factory=TrueSamSettings)
    """The set-up of SAM, for `source = "sam"`."""
    rebuild: bool | None = None
    """Recompute N from the first year's numbers, the recruits and F. Without it, that is done if
    `overexploitation` is not 1, or if there are neither catches nor draws."""
    years_after_catch: bool = True
    """Use the years after the last catches. An index that reaches them stays that far ahead of the catches,
    and N and F that are supplied for them lengthen the history."""
    overexploitation: Annotated[float, Field(gt=0, le=10)] = 1.0
    """Multiplies historic F and effort. It is R in Pelletier (1991)."""
    max_fbar: Annotated[float, Field(gt=0, le=20)] = 4.0
    """The highest mean F per year that the fishery can exert."""
    start: Literal["estimate", "bootstrap"] = "estimate"
    """Every replicate starts from the best estimate, or from its own bootstrap refit of the assessment."""
    draws: str | None = None
    """A file of your own draws of N and F. `mse.run(draws=dataset)` replaces it."""
    blim: NonNegative | None = None
    """The limit SSB in tonnes, for the rules and the risks. Without it, the lowest historic SSB."""
    selectivity_years: Count | Span = 3
    """The years that give the future selectivity: a count of last years, or a span of calendar years."""
    biology_years: Count | Span = 3
    """The years that give the future weights, maturity and M, in the same way."""
    future_selectivity: Literal["recent", "mean", "resampled"] = "recent"
    """A running mean of the last years, the mean of `selectivity_years`, or one of those years at random."""
    selectivity_from: Literal["replicate", "estimate"] = "replicate"
    """The future selectivity comes from each replicate's own history, or from the best estimate."""
    future_biology: Literal["mean", "resampled"] = "mean"
    """The mean of `biology_years`, or one of those years at random."""
    growth: GivenGrowth | None = None
    """For [length data](procedures.md#length-data): `{ linf = 120, k = 0.2, t0 = 0 }` in cm and years, or
    `{ a = 0.01, b = 3 }` to turn the catch weights in g into cm."""
    process_sd: CV | None = None
    """The SD of a yearly log error in the survivors, at each age but the first. Without it, that of each
    replicate's SAM fit, and otherwise 0."""
    process_error: Literal["before-catch", "after-catch"] = "before-catch"
    """When that error acts. With `after-catch`, the catch and its F are worked out from the numbers without
    it. SSB, the surveys and the survivors always include it."""
    predation: str | Annotated[list[dict[PredationColumn, float]], Field(min_length=1)] | None = None
    """The terms of a [density-dependent M](model.md#density-dependent-m), as a file or a list of tables. It
    replaces the true M of the projected years."""
    base_m: NonNegative | list[NonNegative] | None = None
    """The M per year to which `predation` is added: one value, or one for each modelled age."""
    predation_recruits: Literal["actual", "expected"] = "actual"
    """The recruits that `predation` counts. `expected` takes those of the curve, without their deviation."""
    m_shift: Positive = 1.0
    """Multiplies the true M of the projected years. The assessment does not know of it."""
    implementation_bias: NonNegative = 1.0
    """The mean of the reported catch divided by the quota."""
    implementation_cv: CV = 0.0
    """The CV of that ratio."""
    unreported_catch: Annotated[float, Field(ge=0, le=10)] = 0.0
    """Catch taken on top of the reported catch, as a share of it."""
    catchability_creep: Annotated[float, Field(gt=-1, lt=1)] = 0.0
    """The yearly rise in every fleet's catchability, as a share. It applies to surveys too."""
    recruitment: RecruitmentSettings = Field(default_factory=RecruitmentSettings)
    """The stock-recruitment curve, and the deviations from it."""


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


class LengthSettings(Settings):
    sample_size: Count | None = None
    """The number of fish measured each year, as a simple random sample of the catch. Without it, each age
    has one length, and only the mean length is observed."""
    spread_cv: Annotated[float, Field(gt=0, le=0.5)] = 0.1
    """The CV of length within an age."""
    class_width: Positive | None = None
    """In cm. Without it, a round width near a fiftieth of Linf."""
    mean_length_sd: CV | None = None
    """The SD of an error in the log of the mean length. Without it, 0 if fish are sampled. Otherwise the
    levels of `errors` give 0, 0.1 and 0.2."""
    lc: Positive | None = None
    """The length at first capture, in cm. Without it, each replicate finds its own from `lc_years`."""
    lc_years: Count | Span = 5
    """The years that are pooled for Lc: a count of the last known historic years, or a span."""
    assumed_linf: Positive | None = None
    """The Linf that procedures assume, in cm. Without it, each replicate's true Linf."""
    assumed_k: Positive | None = None
    """The k that procedures assume. Without it, each replicate's true k."""


class ObservationSettings(Settings):
    """`errors` supplies each CV that is left out."""

    errors: Literal["none", "minimal", "plausible", "fitted"] = "plausible"
    """A level of error, which supplies each CV that you leave out. `fitted` takes the errors of each
    replicate's SAM fit, and is the default with `source = "sam"`."""
    error_levels: Literal["standard", "thesis"] = "standard"
    """With `thesis`, the levels also give errors in weights and effort, as in Pelletier (1991)."""
    catch_cv: CV | list[CV] | None = None
    """The CV of catches at age: one value, or one for each modelled age. The three levels of `errors` give
    0, 0.1 and 0.2."""
    catch_covariance: str | list[list[float]] | None = None
    """In place of `catch_cv`, at any level of `errors`: a file from `mse catch-at-age`, or the covariance of
    the relative errors as an age by age CSV file or nested lists."""
    catch_sample: str | None = None
    """In place of `catch_cv`, at any level of `errors`: a table of sampled fish to resample."""
    catch_sample_columns: dict[str, str] | None = None
    """The columns of `catch_sample` by role, as `{ day = "date" }`."""
    sampled_days: Count | None = None
    """The number of sampled days to mimic, summed over the strata. Without it, the sample's own."""
    sampling_table: str | None = None
    """In place of `catch_cv`: the landings by age and length, which an optimal design samples."""
    sampling_budget: Money | None = None
    """What that design may cost each year. `sampling_table` needs it."""
    sampling_design: LoopDesignSettings = Field(default_factory=LoopDesignSettings)
    """The costs and the objective of that design."""
    fleet_cv: CV | Literal["residuals"] | None = None
    """The CV of the indices. The levels give 0, 0.1 and 0.2. `"residuals"` takes the historic spread of each
    series."""
    fleet_age_correlation: Correlation = 0.0
    """The correlation between the errors of an index at neighbouring ages in one year. Ages k years apart
    have its k-th power."""
    weight_cv: CV | None = None
    """The CV of weights at age. The levels give 0, and those of the thesis 0, 0.1 and 0.2."""
    effort_cv: CV | Literal["historic"] | None = None
    """The CV of the fleets' effort. `"historic"` is the CV of each fleet's own series. The levels give 0, and
    those of the thesis 0, `"historic"` and `"historic"`."""
    recruitment_cv: CV | Literal["unobserved"] | None = None
    """The CV of a survey of the coming recruits. The levels give 0, 0.3 and `"unobserved"`."""
    weight_error: Literal["once", "yearly"] = "yearly"
    """The error in weights is drawn once for each replicate, or every year."""
    distribution: Literal["normal", "lognormal"] = "lognormal"
    """The distribution of the errors."""
    history: Literal["simulated", "observed"] = "simulated"
    """Procedures see simulated data for the historic years, or the real catches and indices. With `source =
    "sam"` the default is `observed`."""
    assumed_biology: Literal["true", "mean"] = "true"
    """In projected years, procedures assume the true weights, maturity and M, or the mean of
    `biology_years`. Neither includes `m_shift` or `predation`."""
    m_update_interval: Count | None = None
    """Every this many years, the assumed M is reset to the mean true M of as many years before. Without it,
    it is never reset."""
    m_update_year: Year | None = None
    """Any calendar year in which it is reset. Without it, the first projected year."""
    m_bias: Positive = 1.0
    """The M that the assessment assumes, divided by the true M, in all years."""
    catch_bias: Positive = 1.0
    """Multiplies every simulated observation of the catch."""
    good_seen_as_good: Fraction | None = None
    """For the buffer of `2-over-3`: the chance that a good status is seen as good. Without it 0.989, or 1
    with `errors = "none"`."""
    bad_seen_as_good: Fraction | None = None
    """The chance that a bad status is seen as good. Without it 0.578, or 0 with `errors = "none"`."""
    lengths: LengthSettings = Field(default_factory=LengthSettings)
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
