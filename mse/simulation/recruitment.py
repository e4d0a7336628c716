"""True recruitment."""

from dataclasses import dataclass

import numpy as np

from mse.errors import InputError
from mse.simulation.settings import RecruitmentSettings
from mse.simulation.streams import Streams


@dataclass(frozen=True)
class Recruitment:
    """Lognormal and independent of the stock."""

    median: float
    sigma: float

    @classmethod
    def fit(cls, settings: RecruitmentSettings, recruits: np.ndarray) -> "Recruitment":
        if not (recruits > 0).all():
            raise InputError(
                "The stock has a year with no recruits, so no lognormal law fits it. "
                "Correct the first age of stock_numbers."
            )
        logs = np.log(recruits)
        return cls(
            settings.median or float(np.exp(logs.mean())),
            float(logs.std()) if settings.sigma is None else settings.sigma,
        )

    def draw(self, streams: Streams, year: int) -> np.ndarray:
        return self.median * np.exp(self.sigma * streams.normal("recruitment", year))
