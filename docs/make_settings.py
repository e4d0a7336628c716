"""Writes settings.md from the scenario's schema. Run it after a setting changes."""

import json
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

from pydantic.fields import FieldInfo

from mse import Scenario
from mse.assessment.sam.settings import TrueSamSettings
from mse.management.procedure import Procedure
from mse.management.rules import RULES
from mse.needs import needs_of
from mse.operating.settings import OperatingModelSettings
from mse.population.life_history import LifeHistory
from mse.settings import Settings
from mse.validation import tables_in

PAGE = Path(__file__).with_name("settings.md")
OPENING = """<!-- make_settings.py writes this page from the settings' docstrings. Do not edit it. -->
# Scenario settings

Every key of a [scenario](scenarios.md). [The operating model](model.md) and
[Management procedures](procedures.md) have the equations.
[Assessing a stock](assessment.md#settings) has each assessment method's defaults.
A CV is a fraction. Numbers are in thousands, and catches and biomass in tonnes.
The defaults are those of format 3; [formats 1 and 2 have others](upgrading.md#scenario-formats).
A span is written `[first, last]`. A scenario guesses nothing:
`mse init` writes its [guesses](first-scenario.md) into the file.
"""

# Each copies a habit of one published study, by its key, the table that holds it, and that study.
_COD, _FISCHER = "[ICES's cod study](ices-cod-2019.md#quirks-of-the-study)", "Fischer et al. (2021)"
QUIRKS = {
    "selectivity_from": ("operating_model", OperatingModelSettings, _COD),
    "process_error": ("operating_model", OperatingModelSettings, _COD),
    "predation_recruits": ("operating_model", OperatingModelSettings, _COD),
    "first_year_numbers": ("operating_model.sam", TrueSamSettings, _COD),
    "catch_weights": ("stock.life_history", LifeHistory, _FISCHER),
    "buffer_order": ("procedures.NAME", RULES["2-over-3"], _FISCHER),
    "buffer_waits": ("procedures.NAME", RULES["2-over-3"], _FISCHER),
}
HEADING = "| Key | Default | Meaning |\n|---|---|---|"


def choices(annotation: Any) -> list[str]:
    if get_origin(annotation) is Literal:
        return list(get_args(annotation))
    return list(dict.fromkeys(word for part in get_args(annotation) for word in choices(part)))


def default(field: FieldInfo) -> str:
    if field.is_required():
        return "required"
    value = field.get_default(call_default_factory=True)
    if value in (None, [], {}):
        return ""
    return f"`{json.dumps(value)}`".replace('": ', '" = ') if not isinstance(value, float) else f"`{value:g}`"


def meaning(field: FieldInfo) -> str:
    assert field.description, f"{field} needs a docstring"
    return " ".join(field.description.split())


def needs(model: type[Settings], key: str) -> str:
    texts = "; ".join(need.text for need in needs_of(model, key))
    return f" It needs {texts}." if texts else ""


def row(model: type[Settings], key: str, path: str = "", more: str = "") -> str:
    field = model.model_fields[key]
    words = [f"`{word}`" for word in choices(field.annotation)]
    takes = "" if all(word in meaning(field) for word in words) else f" It takes {', '.join(words)}."
    return f"| `{path}{key}` | {default(field)} | {meaning(field)}{takes}{needs(model, key)}{more} |"


def table(model: type[Settings], keys: Iterable[str]) -> list[str]:
    return [HEADING, *(row(model, key) for key in keys if key not in QUIRKS)]


def sections(model: type[Settings], path: str, shown: dict[type, str]) -> Iterator[str]:
    """A table's own keys, then the tables inside it. One that was shown before is only named."""
    if shown.setdefault(model, path) != path:
        yield f"It has the keys of `[{shown[model]}]`."
        return
    inner = {name: field for name, field in model.model_fields.items() if any(tables_in(field.annotation))}
    yield from table(model, (name for name in model.model_fields if name not in inner))
    for name, field in inner.items():
        is_procedures = name == "procedures"
        place = f"{name}.NAME" if get_origin(field.annotation) is dict else f"{path}.{name}".lstrip(".")
        yield f"\n{'###' if path else '##'} `[{place}]`\n\n{meaning(field)}{needs(model, name)}\n"
        yield from sections(Procedure if is_procedures else next(tables_in(field.annotation)), place, shown)


def rules() -> Iterator[str]:
    yield "\n## Rules\n\nEach procedure names its `rule`, which adds these keys or changes their defaults."
    common = {key: field.default for key, field in Procedure.model_fields.items()}
    for rule in dict.fromkeys(RULES.values()):
        fields = dict(rule.model_fields)
        tag = fields.pop("rule")
        yield f"\n### {', '.join(f'`{name}`' for name in choices(tag.annotation))}\n\n{meaning(tag)}"
        own = {key: field for key, field in fields.items() if field.default != common.get(key, ...)}
        if own:
            yield ""
            yield from table(rule, own)


def quirks() -> Iterator[str]:
    yield "\n## Settings that only copy a published study\n\nLeave these out of your own evaluations.\n"
    yield HEADING
    for key, (path, model, study) in QUIRKS.items():
        yield row(model, key, f"{path}.", f" It is for {study}.")


def page() -> str:
    return "\n".join([OPENING, *sections(Scenario, "", {}), *rules(), *quirks()]) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
