"""Settings of the tuned assessments."""

from typing import Annotated, Literal

from pydantic import Field

from mse.settings import Count, NonNegative, Positive, Settings


class AssessmentSettings(Settings):
    """A setting left out takes the method's own default."""

    catch_equation: Literal["exact", "pope"] | None = None
    data_years: Annotated[int, Field(ge=3)] | None = None
    initial_f: Annotated[float, Field(gt=0, le=5)] = 0.7
    max_iterations: Count | None = None
    min_se: Positive | None = None
    oldest_ages: Count | None = None
    q_plateau_age: Annotated[int, Field(ge=0)] | None = None
    shrink_ages: Count | None = None
    shrink_se: Positive | None = None
    shrink_years: Count | None = None
    taper_power: NonNegative | None = None
    taper_years: Annotated[int, Field(ge=3)] | None = None
    tolerance: NonNegative | None = None
