"""What a user can tell SPiCT besides the catches and indices."""

from typing import Annotated, Literal, get_args

from pydantic import Field

from mse.needs import given
from mse.settings import Fraction, NonNegative, Settings

Prior = Annotated[list[float], Field(min_length=2, max_length=2)] | Literal["none"]
Fractile = Annotated[float, Field(gt=0, lt=1)]
MsyPoints = Literal["valid", "stochastic", "deterministic"]
Steps = Literal[2, 4, 8, 16, 32]
STEPS: tuple[int, ...] = get_args(Steps)


class SpictSettings(Settings):
    priors: dict[str, Prior | list[Prior]] | None = None
    """The mean and SD of normal priors, by SPiCT's names: `{ logr = [-0.7, 0.5], logalpha = "none" }`. Those
    on `logn`, `logalpha` and `logbeta` are there by default."""
    fixed: dict[str, float | list[float]] | None = None
    """Parameters to hold at given values, by SPiCT's names. `{ logn = 0.693147 }` is Schaefer's curve."""
    robust_indices: list[str | int] = Field(default_factory=list)
    """The indices, by name or by number from 1, whose errors may have outliers."""
    robust_catch: bool = False
    """Whether the errors of the catches may have outliers."""
    estimate_outlier_share: Annotated[bool, given("robust_indices", "robust_catch")] = True
    """Estimate the share of outliers in the robust series, as the R package does. Otherwise it is 5%."""
    zero_catch: Literal["missing", "closure"] = "missing"
    """A catch of 0 is left out, as the R package does, or stands for a year without fishing."""
    steps_per_year: Steps = 16
    """The time steps in a year. The time of a fit grows with their number."""
    msy_points: MsyPoints = "valid"
    """The reference points. `valid` takes the stochastic ones if n is above 1 and they are positive, and
    otherwise the deterministic ones. `stochastic` takes them for any n, as the R package does."""


class LoopSpictSettings(SpictSettings):
    indices: Annotated[list[str], Field(min_length=1)] | None = None
    """The fleets whose biomass indices are fitted. Without it, all that have data."""
    zero_catch: Literal["missing", "closure"] = "closure"
    """A catch of 0 stands for a year without fishing, or is left out, as the R package does."""
    accept: Literal["ices", "converged"] = "ices"
    """Which fits give advice: those that pass ICES's checks 1, 2, 5 and 6, or all that converge."""
    fallback: Literal["2-over-3", "last-tac"] = "2-over-3"
    """If a fit fails or is not accepted, the TAC moves by the 2-over-3 rule on the first index that goes on,
    or stays as it is."""


class Fractiles(Settings):
    """The defaults are ICES's rule of 2025."""

    catch_fractile: Fractile = 0.35
    """The advice is this fractile of the forecast catch."""
    biomass_fractile: Fractile = 0.5
    """The rule reads this fractile of B/Bmsy."""
    f_fractile: Fractile = 0.5
    """Below 0.5, F is lowered for the uncertainty of F/Fmsy."""
    fmsy_share: Annotated[float, Field(ge=0, le=5)] = 1.0
    """The target F, as a share of Fmsy."""
    trigger_share: NonNegative = 0.5
    """Below this share of Bmsy, F falls in proportion to the biomass."""
    limit_share: Fraction = 0.3
    """Below this share of Bmsy, the advice is 0."""
