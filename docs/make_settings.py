"""Writes settings.md from the scenario's schema. Run it after a setting changes."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

from pydantic.fields import FieldInfo

from mse import Scenario
from mse.management.procedure import Procedure
from mse.management.rules import RULES
from mse.needs import needs_of
from mse.settings import Settings
from mse.validation import tables_in

PAGE = Path(__file__).with_name("settings.md")
OPENING = """<!-- make_settings.py writes this page from the settings' docstrings. Do not edit it. -->
# Scenario settings

Every key of a [scenario](scenarios.md). [The operating model](model.md) and
[Management procedures](procedures.md) have the equations.
[Assessing a stock](assessment.md#settings) has each assessment method's defaults.
A CV is a fraction. Numbers are in thousands, and catches and biomass in tonnes.
The defaults are those of format 2; [format 1 has others](upgrading.md#from-format-1-to-format-2).
A span is written `[first, last]`. A scenario guesses nothing:
`mse init` writes its [guesses](first-scenario.md) into the file.
"""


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


def table(model: type[Settings], fields: dict[str, FieldInfo]) -> Iterator[str]:
    yield "| Key | Default | Meaning |\n|---|---|---|"
    for name, field in fields.items():
        unnamed = [f"`{word}`" for word in choices(field.annotation) if f"`{word}`" not in meaning(field)]
        words = (
            f" It takes {', '.join(f'`{word}`' for word in choices(field.annotation))}." if unnamed else ""
        )
        yield f"| `{name}` | {default(field)} | {meaning(field)}{words}{needs(model, name)} |"


def sections(model: type[Settings], path: str, shown: dict[type, str]) -> Iterator[str]:
    """A table's own keys, then the tables inside it. One that was shown before is only named."""
    if shown.setdefault(model, path) != path:
        yield f"It has the keys of `[{shown[model]}]`."
        return
    inner = {name: field for name, field in model.model_fields.items() if any(tables_in(field.annotation))}
    yield from table(model, {name: field for name, field in model.model_fields.items() if name not in inner})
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


def page() -> str:
    return "\n".join([OPENING, *sections(Scenario, "", {}), *rules()]) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
