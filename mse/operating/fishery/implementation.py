"""Implementation error: the difference between the quota and what the fishery tries to catch."""

import numpy as np

from mse.operating.settings import OperatingModelSettings
from mse.operating.streams import Streams, lognormal_error


def attempted_catch(
    quota: np.ndarray, settings: OperatingModelSettings, streams: Streams, year: int
) -> np.ndarray:
    """In tonnes, with the catch that is not reported."""
    catch = quota * (settings.implementation_bias * (1 + settings.unreported_catch))
    if settings.implementation_cv:
        catch = catch * lognormal_error(
            settings.implementation_cv, streams.normal("implementation error", year)
        )
    return catch
