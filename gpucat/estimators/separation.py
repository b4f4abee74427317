"""The `separation` parameter, which several estimators share."""

from collections.abc import Sequence
from typing import Any

from gpucat import checks
from gpucat.errors import InputError
from gpucat.rules.rule import Rule, SeparatingRule

_FORMS = ", a sequence of such numbers, or 'anneal'"


def separated(rule: SeparatingRule, separation: Any) -> Sequence[SeparatingRule]:
    """The rule's stages, one for each value of γ."""
    if checks.is_word(separation, "anneal"):
        return rule.annealed()
    is_sequence = hasattr(separation, "__len__") and not isinstance(separation, str)
    values = list(separation) if is_sequence and len(separation) else [separation]
    return rule.staged([checks.number("separation", value, 0, others=_FORMS) for value in values])


def unseparated(rule: Rule, separation: Any, needed: str) -> Sequence[Rule]:
    """For a rule that no paper combines with the between-cluster term."""
    if hasattr(separation, "__len__") or separation != 0:
        raise InputError(
            f"separation={separation!r} is defined only with {needed}. Use that, or leave "
            "separation at 0."
        )
    return [rule]
