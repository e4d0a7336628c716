"""The owners' reference points. A stock has each as a variable and as an attribute, and either may be set."""

import re
from numbers import Real

import numpy as np
import xarray as xr

from mse.errors import InputError
from mse.io.text import bare_words
from mse.stock.variables import REFERENCE_POINTS

# A variable's own attribute: the value that it was given here. It shows which of the two has changed since.
_CHECKED = "checked_value"
_SPELLINGS = {key: key for key in REFERENCE_POINTS} | {"msybtrigger": "btrigger", "btrig": "btrigger"}


def point_named(label: str) -> str | None:
    """The attribute that a label in the files stands for, such as "MSY Btrigger (t)"."""
    return _SPELLINGS.get(re.sub(r"^reported | (t|tonnes)$| ", "", bare_words(label)))


def points_of(stock: xr.Dataset) -> dict[str, float]:
    """Of a checked stock."""
    return {key: float(stock.attrs[key]) for key in REFERENCE_POINTS if key in stock.attrs}


def with_points(stock: xr.Dataset, where: str) -> xr.Dataset:
    """With both forms of each point that it has, checked."""
    for key, (name, declared) in REFERENCE_POINTS.items():
        if name in stock:
            given, stock = stock[name], stock.drop_vars(name)
            if given.size != 1:
                raise InputError(f"{where}: {name} has {given.size} values. Give one.")
            if (value := given.item()) != given.attrs.get(_CHECKED):
                stock.attrs = {other: one for other, one in stock.attrs.items() if other != key}
                stock.attrs |= {key: value} if value == value else {}  # NaN is no value
        if key in stock.attrs:
            if not isinstance(value := stock.attrs[key], Real) or not 0 < float(value) < np.inf:
                raise InputError(f"{where}: {key} is {value}, but must be a number above 0. Correct it.")
            stock = stock.assign_attrs({key: float(value)})
            stock[name] = (), float(value), declared.attrs | {_CHECKED: float(value)}
    return stock
