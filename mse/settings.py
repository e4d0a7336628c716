"""The base of every table of settings, and the kinds of value they hold."""

from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BaseModel, ConfigDict, Field


class Settings(BaseModel):
    """Immutable, strictly typed, and closed to unknown keys. A field's docstring is its description."""

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        strict=True,
        allow_inf_nan=False,
        defer_build=True,
        use_attribute_docstrings=True,
    )


def ordered(pair: list[Any]) -> list[Any]:
    if pair[0] > pair[1]:
        raise ValueError("the first value is above the last. Write the lower one first")
    return pair


Positive = Annotated[float, Field(gt=0)]
NonNegative = Annotated[float, Field(ge=0)]
Fraction = Annotated[float, Field(ge=0, le=1)]
# Far above any real error, so a CV typed in percent is caught.
CV = Annotated[float, Field(ge=0, le=3)]
Correlation = Annotated[float, Field(gt=-1, lt=1)]
Count = Annotated[int, Field(ge=1, le=10_000)]
Year = Annotated[int, Field(ge=0, le=9999)]
Span = Annotated[
    list[Annotated[int, Field(ge=0)]], Field(min_length=2, max_length=2), AfterValidator(ordered)
]
KeyPath = tuple[str, ...]
PlusGroup = Literal["dynamic", "lifetime", "none"]
Kind = Literal["survey", "fishery"]
"""Of an index."""


def value_at(table: Any, path: KeyPath) -> Any:
    """From nested dictionaries or settings. None if it is not there."""
    for part in path:
        table = table.get(part) if isinstance(table, dict) else getattr(table, part, None)
    return table
