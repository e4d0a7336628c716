"""Natural mortality that depends on the numbers of prey and predators."""

from dataclasses import dataclass
from typing import get_args

import numpy as np

from mse.errors import InputError
from mse.findings import FILLED_IN
from mse.operating.settings import OperatingModelSettings, PredationColumn
from mse.population.ages import AgeStructure

# In thousands. A negative power of no fish would be infinite.
_ONE_FISH = 1e-3


@dataclass(frozen=True)
class Predation:
    """M(a) = base M + the sum, over the terms of prey age a, of exp(intercept) N(a)^p P^r.

    P is N at the predator's age, or the constant abundance of another species.
    """

    base_m: np.ndarray
    terms: tuple[tuple[int, int, float, float, float], ...]
    """The places of the prey's and the predator's ages, the intercept, p and r.

    Another species is part of the intercept, and has an r of 0.
    """

    def mortality(self, numbers: np.ndarray) -> np.ndarray:
        """From N in thousands. Both are on (age, replicate)."""
        logs, m = np.log(np.maximum(numbers, _ONE_FISH)), self.base_m + np.zeros_like(numbers)
        for prey, predator, intercept, prey_power, predator_power in self.terms:
            m[prey] += np.exp(intercept + prey_power * logs[prey] + predator_power * logs[predator])
        return m


def read_predation(settings: OperatingModelSettings, structure: AgeStructure) -> Predation | None:
    """The scenario's predation, checked against the modelled ages."""
    if settings.predation is None:
        return None
    # Workers use this module, and do not import pandas.
    import pandas as pd

    from mse.io.columns import read_table, refuse_rows

    if settings.base_m is None:
        raise InputError("predation needs base_m, the M from all other causes. Give it.")
    structure.check_by_age("base_m", settings.base_m)
    given, columns, ages = settings.predation, list(get_args(PredationColumn)), structure.ages
    table = read_table(
        given if isinstance(given, str) else pd.DataFrame(given, columns=columns),
        numbers=columns,
        nameable=False,
    )
    if not isinstance(given, str):
        table.index, table.attrs["source"] = table.index - 1, "predation"
    cannibal, other, power = (
        table["predator_age"].notna(),
        table["predator_abundance"],
        table["predator_power"],
    )
    modelled = f"is not a modelled age. Give one from {ages[0]} to {ages[-1]}."
    for bad, message in (
        (~table["prey_age"].isin(ages), f"prey_age {modelled}"),
        (cannibal & ~table["predator_age"].isin(ages), f"predator_age {modelled}"),
        (table["intercept"].isna(), "intercept is missing. Give it."),
        (cannibal & other.notna(), "there is both a predator_age and a predator_abundance. Keep one."),
        (
            power.notna() & ~cannibal & ~(other > 0),
            "predator_power needs a predator_age, or a predator_abundance above 0. Give one.",
        ),
    ):
        refuse_rows(table, bad, message)
    if lines := table.index[power.isna() & (cannibal | other.notna())].tolist():
        FILLED_IN.warn(
            f"{table.attrs['source']}, line {', '.join(map(str, lines))}: there is no predator_power, "
            "so the number of predators has no effect there."
        )
    power = power.fillna(0.0)
    terms = (
        (table["prey_age"] - ages[0]).astype(int),
        (table["predator_age"] - ages[0]).fillna(0).astype(int),
        table["intercept"] + power * np.log(other.where(other > 0, 1.0)),
        table["prey_power"].fillna(0.0),
        power * cannibal,
    )
    return Predation(np.reshape(settings.base_m, (-1, 1)), tuple(zip(*terms, strict=True)))
