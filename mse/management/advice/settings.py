"""The settings of `mse advise`: those of its rule, and what is known of the stock's lengths."""

from collections.abc import Mapping
from typing import Annotated, Any, NamedTuple

from mse.errors import InputError, suggest
from mse.findings import APPROXIMATE
from mse.management.procedure import Procedure
from mse.management.rules import RULES
from mse.management.rules.terms import IndexRule
from mse.needs import Need, left_out, warn_of_ignored
from mse.settings import Count, Positive, Settings, Span
from mse.validation import validated

_NAMES = [name for name, rule in RULES.items() if issubclass(rule, IndexRule)]
_OF_ANY_PROCEDURE = {"lag", "interval", "previous_tac", "tac_covers"}
# One year's advice knows nothing of the buffer's earlier uses.
_ONLY_IN_SIMULATIONS = {"buffer_interval", "buffer_waits"}
# ICES uses rfb below the first k, and chr from there to the second.
_CHR_FROM, _CHR_TO = 0.32, 0.45


class _Use(NamedTuple):
    rule: Any
    has_discards: bool = True
    """The table is checked for them where they are read."""


_LENGTHS = Need("a rule that reads lengths", lambda _, use: getattr(use.rule, "needs_lengths", False))
_NO_LREF = Need("lref left out", lambda _, use: use.rule.lref is None)


class LengthChoices(Settings):
    linf: Annotated[Positive | None, _LENGTHS, _NO_LREF] = None
    """In the unit of the table of lengths."""
    k: Positive | None = None
    """Per year."""
    lc: Annotated[Positive | None, _LENGTHS] = None
    """The length at first capture. Without it, it is found from `lc_years`."""
    lc_years: Annotated[Count | Span, _LENGTHS, left_out("lc")] = 5
    """The years that are pooled for Lc: a count of last years with lengths, or a span."""
    class_width: Annotated[Positive | None, _LENGTHS] = None
    """Lc is found in classes of this width, which smooth a small sample. The mean is of ungrouped fish."""


def rule_and_choices(
    name: str | None, given: Mapping[str, Any], has_lengths: bool
) -> tuple[Any, LengthChoices]:
    """Without a name, the rule is the one that ICES would choose."""
    choices = validated(
        LengthChoices, {key: given[key] for key in given if key in LengthChoices.model_fields}
    )
    name = given.get("rule", name) or _usual_rule(choices.k, has_lengths)
    if name not in _NAMES:
        raise InputError(f"'{name}' is not a rule that works from an index. {suggest(str(name), _NAMES)}")
    own = RULES[name].model_fields.keys() - Procedure.model_fields.keys() - _ONLY_IN_SIMULATIONS
    known = own | _OF_ANY_PROCEDURE | LengthChoices.model_fields.keys()
    if key := min(given.keys() - known, default=None):
        raise InputError(f"'{key}' is not a setting of advice by {name}. {suggest(key, known)}")
    settings = {key: given[key] for key in given if key not in LengthChoices.model_fields}
    rule: Any = validated(RULES[name], settings | {"rule": name})
    if isinstance(rule.interval, list):
        raise InputError("interval lists years. Give the number of years for which the advice holds.")
    warn_of_ignored(rule, _Use(rule), used=_OF_ANY_PROCEDURE)
    warn_of_ignored(choices, _Use(rule))
    _check_growth(rule, choices)
    return rule, choices


def _usual_rule(k: float | None, has_lengths: bool) -> str:
    if not has_lengths:
        return "rb"
    if k is None:
        raise InputError("ICES chooses between rfb and chr by the growth rate k. Set k, or name a rule.")
    return "rfb" if k < _CHR_FROM else "chr"


def _check_growth(rule: Any, choices: LengthChoices) -> None:
    k = choices.k
    if getattr(rule, "needs_lengths", False) and rule.lref is None and choices.linf is None:
        raise InputError(
            f"{rule.rule} needs a reference length. Set linf, in the unit of the lengths, or lref."
        )
    if rule.rule == "rfb" and rule.multiplier is None and k is None:
        raise InputError("The multiplier of rfb depends on the growth rate k. Set k, or multiplier.")
    if k and rule.rule in ("rfb", "chr") and (k >= _CHR_TO or rule.rule != _usual_rule(k, True)):
        APPROXIMATE.warn(
            f"ICES does not use {rule.rule} at k = {k:g}. It uses rfb below {_CHR_FROM}, and chr from "
            f"there to {_CHR_TO}. Test this rule by simulation before you rely on it."
        )
