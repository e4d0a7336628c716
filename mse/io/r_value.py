"""An object of R, as the parsers of R's files give it."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from mse.io.encoding import plain
from mse.io.terminal import show

_NO_ATTRIBUTES: Mapping[str, "RValue"] = {}


class RValue:
    """A part that it lacks is NULL, which is false and has no numbers, strings or items.

    The form "numbers" holds an array, "text" a list of strings, and "list" a list of objects.
    """

    __slots__ = ("_attributes", "_items", "content", "form")  # a workspace may hold millions

    def __init__(
        self, form: str = "NULL", content: Any = None, attributes: Mapping[str, "RValue"] = _NO_ATTRIBUTES
    ) -> None:
        """Raises ValueError if numbers do not fill their dimensions."""
        if form == "numbers" and "dim" in attributes:
            content = content.reshape([int(size) for size in attributes["dim"].content], order="F")
        self.content: Any = content
        self.form, self._attributes = form, attributes
        self._items: list[tuple[str, RValue]] | None = None

    def __bool__(self) -> bool:
        return self.form != "NULL"

    def __getitem__(self, name: str) -> "RValue":
        """An item of a list, as `x$name` in R."""
        return next((item for key, item in self.items if key == name), NULL)

    def slot(self, name: str) -> "RValue":
        """An attribute, or a slot as `x@name` in R."""
        return self._attributes.get(name, NULL)

    def with_attributes(self, attributes: Mapping[str, "RValue"]) -> "RValue":
        return RValue(self.form, self.content, {**self._attributes, **attributes})

    @property
    def kind(self) -> str:
        """Its class, or else a plain word for it."""
        return next(iter(self.slot("class").strings), self.form)

    @property
    def strings(self) -> list[str]:
        return [show(plain(text)) for text in self.content] if self.form == "text" else []

    @property
    def numbers(self) -> np.ndarray:
        """In its own shape, with NaN for NA. It may be a view of the file's values."""
        if self.form != "numbers":
            return np.empty(0)
        values: np.ndarray = self.content
        if values.dtype.kind == "i":
            return np.where(values == np.iinfo(np.int32).min, np.nan, values)
        # R's NA is a signalling NaN, of which numpy warns in every sum.
        values[np.isnan(values)] = np.nan
        return values

    @property
    def named_numbers(self) -> dict[str, float]:
        return dict(zip(self.slot("names").strings, self.numbers.ravel("F").tolist(), strict=False))

    @property
    def items(self) -> list[tuple[str, "RValue"]]:
        """Of a list, with their names. One that has no name is numbered from 1."""
        if self.form != "list":
            return []
        if self._items is None:
            names = self.slot("names").strings
            names += [""] * (len(self.content) - len(names))
            self._items = [(names[i] or str(i + 1), item) for i, item in enumerate(self.content)]
        return self._items


NULL = RValue()
