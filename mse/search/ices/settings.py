"""The settings of `mse reference-points`: those of the scans, of the proxies and of ICES's procedure."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from mse.search.scan import ScanSettings
from mse.settings import CV, Positive


class PointSettings(ScanSettings):
    spr: Annotated[list[Annotated[float, Field(gt=0, lt=100)]], Field(min_length=1)] = Field(
        default_factory=lambda: [30.0, 35.0, 40.0, 50.0]
    )
    """The percentages of the unfished spawners per recruit whose F is given."""
    framework: Literal["ices"] | None = None
    """`ices` adds ICES's points. The settings below are its own."""
    blim_type: Literal[1, 2, 3, 4, 5, 6, "empirical"] | None = None
    """The type of stock whose candidate becomes Blim."""
    sigma_ssb: CV | None = None
    """The standard error of ln SSB in the last year. Without it, that of the replicates, but at least 0.2."""
    bpa: Positive | None = None
    """Bpa in tonnes, in place of that from `sigma_ssb`."""
    btrigger_in_force: Positive | None = None
    """The MSY Btrigger that is now used, in tonnes. Without it, that in the stock's files."""
    flim_curve: Literal["segmented-at-blim", "scenario"] = "segmented-at-blim"
    """The recruitment of the scan that gives Flim and B5."""
    sigma_f: CV = 0.2
    """The standard error of ln F in the last year, for the Fpa that ICES used before 2021."""

    @model_validator(mode="after")
    def _has_framework(self) -> Self:
        if not self.framework and (own := [key for key in OF_ICES if key in self.model_fields_set]):
            raise ValueError(f"{own[0]} belongs to ICES's procedure. Add framework=ices")
        if self.btrigger and self.btrigger_in_force:
            raise ValueError("btrigger is MSY Btrigger itself, so btrigger_in_force has no use. Keep one")
        return self


OF_ICES = ("blim_type", "sigma_ssb", "bpa", "btrigger_in_force", "flim_curve", "sigma_f")
