"""Settings of the tuned assessments."""

from typing import Annotated, Literal

from pydantic import Field

from mse.needs import Need
from mse.settings import Count, NonNegative, Positive, Settings

Preset = Literal["light", "flr"]


def by_method(*names: str) -> Need:
    return Need(f"an assessment by {' or '.join(names)}", lambda own, use: use.tuning(own).method in names)


_XSA, TUNED, SAM = by_method("xsa"), by_method("xsa", "laurec-shepherd"), by_method("sam")
VPA, OLDEST_AGES = by_method("vpa"), by_method("laurec-shepherd", "vpa")
FEWER_YEARS = Need("more years of data than that", lambda own, use: own.data_years < use.tuning(own).years)
FORECAST = Need("a rule that uses a forecast", lambda _, use: use.forecasts)
_PLATEAU = Need(
    "an index at two true ages or more from that age up", lambda own, use: use.tuning(own).changes_plateau()
)
_TAPER = Need("taper_years", lambda own, use: use.tuning(own).has_taper())


class AssessmentSettings(Settings):
    """A setting left out takes the method's own default."""

    preset: Annotated[Preset, _XSA] = "flr"
    """XSA: the defaults of the other settings. `flr` has FLR's, and `light` follows a change in F."""
    catch_equation: Annotated[Literal["exact", "pope"] | None, by_method("xsa", "laurec-shepherd", "vpa")] = (
        None
    )
    """Solve the catch equation exactly, or by Pope's approximation."""
    data_years: Annotated[Annotated[int, Field(ge=3)] | None, TUNED, FEWER_YEARS] = None
    """Only this many last years are assessed. Without it, all are."""
    initial_f: Annotated[float, Field(gt=0, le=5), by_method("laurec-shepherd")] = 0.7
    """Laurec-Shepherd: the F per year from which the last year's tuning starts."""
    max_iterations: Annotated[Count | None, TUNED] = None
    """The tuning stops after this many iterations."""
    min_se: Annotated[Positive | None, TUNED] = None
    """The lowest log standard error that an index is given."""
    oldest_ages: Annotated[Count | None, OLDEST_AGES] = None
    """Laurec-Shepherd and VPA: the last true age takes the mean F of this many ages below it. By default 5,
    or the older half of them if there are no more than 5."""
    q_plateau_age: Annotated[Annotated[int, Field(ge=0)] | None, _XSA, _PLATEAU] = None
    """XSA: catchability is the same from this age up. Without it, `light` in the loop is told the true
    ratios of catchability between the oldest ages, and of their F."""
    shrink_ages: Annotated[Count | None, _XSA] = None
    """XSA: F at the last true age is shrunk towards the mean of this many ages below it."""
    shrink_se: Annotated[Positive | None, _XSA] = None
    """XSA: the log standard error of that shrinkage. A larger value shrinks less."""
    shrink_years: Annotated[Count | None, _XSA] = None
    """XSA: F in the last year is shrunk towards the mean of this many years before it."""
    taper_power: Annotated[NonNegative | None, TUNED, _TAPER] = None
    """The power of the taper that gives older years less weight. 3 is tricubic."""
    taper_years: Annotated[Annotated[int, Field(ge=3)] | None, TUNED] = None
    """Years this far back, and older ones, have no weight in the tuning."""
    tolerance: Annotated[NonNegative | None, TUNED] = None
    """The tuning stops when last-year F changes by less than this. With 0, it makes all its iterations."""


class LoopAssessmentSettings(AssessmentSettings):
    """A harvest rule is meant to change F, so a scenario's assessments must be able to follow it."""

    preset: Preset = "light"
    """XSA: the defaults of the other settings. `light` follows a change in F, and `flr` has FLR's."""
