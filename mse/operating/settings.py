"""Settings of the true stock and its fishery."""

from typing import Annotated, Any, Literal

import numpy as np
from pydantic import AfterValidator, Field

from mse.assessment.sam.settings import TrueSamSettings
from mse.assessment.settings import LoopAssessmentSettings
from mse.needs import Need, given, left_out, set_to
from mse.operating.dynamics.recruitment import RecruitmentSettings
from mse.operating.needs import FILES, READS_INDICES
from mse.settings import CV, Count, NonNegative, Positive, Settings, Span

SourceName = Literal["supplied", "sam", "xsa", "laurec-shepherd"]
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


def _biology_varies(_: object, use: Any) -> bool:
    pool = use.model.observed.biology[use.window("biology_years")]
    return any((table != table[0]).any() for table in pool.tables().values())


_SAM = Need('source = "sam"', lambda _, use: use.model.source.setup)
_LATER_YEARS = Need(
    "an index, or N and F, in a year after the last catches",
    lambda _, use: use.model.source.goes_past_catches,
)
_YEARS_TO_RESAMPLE = Need(
    "two selectivity_years or more to resample",
    lambda own, use: (
        own.future_selectivity != "resampled" or len(use.model.years[use.window("selectivity_years")]) > 1
    ),
)
_OWN_HISTORIES = Need("a history for each replicate", lambda _, use: use.model.source.varies)
_NOT_RECENT = set_to("future_selectivity", "mean", "resampled")
_VARYING_BIOLOGY = Need("biology that varies within biology_years", _biology_varies)
_TWO_AGES = Need("two ages or more", lambda _, use: len(use.model.structure.ages) > 1)
_PROCESS_SD = Need('a process_sd, or source = "sam"', lambda _, use: np.any(use.model.best.process_sd))
_ANY_PROCESS_ERROR = Need(
    "a process_sd, or a history with process error",
    lambda _, use: np.any(use.model.best.process_sd) or use.model.source.deviations.sd,
)
_NO_CLEAR_MEAN = Need(
    "a history whose process error has no clear mean",
    lambda own, use: own.process_bias_correction or not use.model.source.deviations.is_clear,
)
_DEVIATIONS = Need("a sigma above 0", lambda own, _: own.recruitment.sigma != 0)
_SEGMENTED = Need("a segmented curve", lambda own, _: own.recruitment.has_breakpoint)
_CONTINUING = Need(
    "a fleet that carries on into the projection", lambda _, use: use.model.best.indices.continuing
)


class OperatingModelSettings(Settings):
    source: Annotated[SourceName | None, FILES] = None
    """Where the true history comes from. `sam` [draws it from a fit](sam-in-the-loop.md). Without it,
    `supplied` if N and F are complete or there are no catches, and otherwise `xsa`."""
    assessment: LoopAssessmentSettings = Field(default_factory=LoopAssessmentSettings)
    """The settings of that assessment. In a sweep or `--set`, write their keys in full."""
    sam: Annotated[TrueSamSettings, _SAM] = Field(default_factory=TrueSamSettings)
    """The set-up of SAM, for `source = "sam"`."""
    rebuild: Annotated[bool | None, FILES] = None
    """Recompute N from the first year's numbers, the recruits and F. Without it, that is done if
    `overexploitation` is not 1, or if there are neither catches nor draws."""
    years_after_catch: Annotated[bool, _LATER_YEARS] = True
    """Use the years after the last catches. An index that reaches them stays that far ahead of the catches,
    and N and F that are supplied for them lengthen the history."""
    overexploitation: Annotated[float, Field(gt=0, le=10), FILES] = 1.0
    """Multiplies historic F and effort. It is R in Pelletier (1991)."""
    max_fbar: Annotated[float, Field(gt=0, le=20)] = 4.0
    """The highest mean F per year that the fishery can exert."""
    start: Annotated[Literal["estimate", "bootstrap"], FILES] = "estimate"
    """Every replicate starts from the best estimate, or from its own bootstrap refit of the assessment."""
    draws: Annotated[str | None, FILES] = None
    """A file of your own draws of N and F. `mse.run(draws=dataset)` replaces it."""
    blim: NonNegative | None = None
    """The limit SSB in tonnes, for the rules and the risks."""
    default_blim: Annotated[Literal["empirical", "lowest"], FILES, left_out("blim")] = "empirical"
    """Blim, if none is given. `empirical` takes that in the stock's files, or else the mean of the three
    lowest SSBs that gave above-median recruitment. `lowest` takes the lowest historic SSB."""
    proxy_spr: Annotated[float, Field(ge=0, lt=100), FILES, _SEGMENTED] = 40.0
    """Where MSY lies at the breakpoint of a segmented curve, the true MSY points are those of the F that
    leaves this percentage of the unfished spawners per recruit. With 0, they stay at the breakpoint."""
    selectivity_years: Annotated[Count | Span, FILES] = 3
    """The years that give the future selectivity: a count of last years, or a span of calendar years."""
    biology_years: Annotated[Count | Span, FILES] = 3
    """The years that give the future weights, maturity and M, in the same way."""
    future_selectivity: Annotated[Literal["recent", "mean", "resampled"], FILES, _YEARS_TO_RESAMPLE] = (
        "recent"
    )
    """A running mean of the last years, the mean of `selectivity_years`, or one of those years at random."""
    selectivity_from: Annotated[Literal["replicate", "estimate"], FILES, _OWN_HISTORIES, _NOT_RECENT] = (
        "replicate"
    )
    """The future selectivity comes from each replicate's own history, or from the best estimate."""
    future_biology: Annotated[Literal["mean", "resampled"], _VARYING_BIOLOGY] = "mean"
    """The mean of `biology_years`, or one of those years at random."""
    growth: Annotated[GivenGrowth | None, FILES] = None
    """For [length data](procedures.md#length-data): `{ linf = 120, k = 0.2, t0 = 0 }` in cm and years, or
    `{ a = 0.01, b = 3 }` to turn the catch weights in g into cm."""
    process_sd: Annotated[CV | None, _TWO_AGES] = None
    """The SD of a yearly log error in the survivors, at each age but the first. Without it, that of each
    replicate's SAM fit, and otherwise 0."""
    process_bias_correction: Annotated[bool, _ANY_PROCESS_ERROR, _NO_CLEAR_MEAN] = True
    """Mean survival stays that of the history, whatever `process_sd` is. Without this the median stays, so
    a larger `process_sd` gives more fish. A history whose process error has a clear mean always keeps it."""
    process_error: Annotated[Literal["before-catch", "after-catch"], _PROCESS_SD] = "before-catch"
    """When that error acts. With `after-catch`, the catch and its F are worked out from the numbers without
    it. SSB, the surveys and the survivors always include it."""
    predation: str | Annotated[list[dict[PredationColumn, float]], Field(min_length=1)] | None = None
    """The terms of a [density-dependent M](model.md#density-dependent-m), as a file or a list of tables. It
    replaces the true M of the projected years."""
    base_m: Annotated[NonNegative | list[NonNegative] | None, given("predation")] = None
    """The M per year to which `predation` is added: one value, or one for each modelled age."""
    predation_recruits: Annotated[Literal["actual", "expected"], given("predation"), _DEVIATIONS] = "actual"
    """The recruits that `predation` counts. `expected` takes those of the curve, without their deviation."""
    m_shift: Positive = 1.0
    """Multiplies the true M of the projected years. The assessment does not know of it."""
    implementation_bias: NonNegative = 1.0
    """The mean of the reported catch divided by the quota."""
    implementation_cv: CV = 0.0
    """The CV of that ratio."""
    unreported_catch: Annotated[float, Field(ge=0, le=10)] = 0.0
    """Catch taken on top of the reported catch, as a share of it."""
    catchability_creep: Annotated[float, Field(gt=-1, lt=1), READS_INDICES, _CONTINUING] = 0.0
    """The yearly rise in every fleet's catchability, as a share. It applies to surveys too."""
    recruitment: RecruitmentSettings = Field(default_factory=RecruitmentSettings)
    """The stock-recruitment curve, and the deviations from it."""
