"""The attributes of an uncertainty analysis."""

import json
from typing import Any

import mse
from mse.assessment.case import Case
from mse.stock.dataset import stock_hash

FORMAT = 1


def described(units: str, long_name: str) -> dict[str, str]:
    return {"units": units, "long_name": long_name}


def about(kind: str, case: Case[Any]) -> dict[str, Any]:
    return {
        "format": f"fishery-mse {kind}",
        "format_version": FORMAT,
        "version": mse.__version__,
        "name": case.stock.attrs["name"],
        "stock_hash": stock_hash(case.whole),
        "settings": case.options.model_dump_json(exclude_none=True),
        "guesses": json.dumps(case.guesses),
    }
