"""From an assessment to a TAC."""

from reference.equations import catch_in_weight, next_numbers
from reference.per_recruit import f01, fmax


def target_multiple(rule, *curve):
    """The rule's multiple of the status quo, and whether it is the point that was asked for."""
    if rule == "status-quo":
        return 1.0, True
    points = [fmax(*curve), f01(*curve), 1.0] if rule == "fmax" else [f01(*curve), 1.0]
    return next(point for point in points if point is not None), points[0] is not None


def advise(fit, m, weight, recruits, procedure, plus_group):
    """The TAC, the reference F at age, and whether the reference point exists."""
    forecast = procedure["forecast"]
    if recruits is None:
        recruits = fit.numbers[:, 0].mean()
    numbers = next_numbers(fit.numbers[-1], fit.f[-1], m[-1], recruits, plus_group)
    status_quo = fit.f[-forecast["selectivity_years"] :].mean(axis=0)
    biology = [table[-forecast["biology_years"] :].mean(axis=0) for table in (m, weight)]
    target, found = target_multiple(procedure["rule"], status_quo, *biology, plus_group)

    def catch(multiple):
        return catch_in_weight(numbers, multiple * status_quo, *biology, plus_group)

    lam = procedure.get("lam", 1)
    if procedure.get("blend") == "f":
        tac = catch(lam + (1 - lam) * target)
    else:
        tac = lam * catch(1) + (1 - lam) * catch(target)
    return tac, target * status_quo, found
