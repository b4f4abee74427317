"""The table of methods. Each one turns its parameters into the rules of `rules/`."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np

from gpucat import checks
from gpucat.codebook.infer import Inference
from gpucat.codebook.options import CodebookOptions
from gpucat.engine.loop import Limits
from gpucat.engine.observations import count_unanswered
from gpucat.errors import InputError, listing, suggestion
from gpucat.model.options import Method
from gpucat.model.prototypes import KPrototypesMethod
from gpucat.rules import weighting
from gpucat.rules.counts import Marginals
from gpucat.rules.latent_class import LatentClassRule
from gpucat.rules.modes import ModeRule
from gpucat.rules.representatives import FrequencyRule, NgRule, PModesRule, SoftmaxRule
from gpucat.rules.rule import Rule, SeparatingRule
from gpucat.rules.shrinkage import ShrunkClassRule
from gpucat.sources.source import Source

_PATIENCE = 1e-4
_WEIGHTINGS = ("mixed", "match", "cluster", "entropy", "global")
_FORMS = ", a sequence of such numbers, or 'anneal'"


@dataclass(repr=False, eq=False, kw_only=True)
class KModesMethod(Method):
    name: ClassVar[str] = "KModes"
    separation: Any = 0.0

    def stages(self, k: int) -> Sequence[Rule]:
        return _separated(ModeRule(), self.separation)


@dataclass(repr=False, eq=False, kw_only=True)
class FuzzyKModesMethod(Method):
    name: ClassVar[str] = "FuzzyKModes"
    fuzziness: float = 1.1
    separation: Any = 0.0

    def stages(self, k: int) -> Sequence[Rule]:
        rule = ModeRule(fuzziness=checks.number("fuzziness", self.fuzziness, 1))
        return _separated(rule, self.separation)


@dataclass(repr=False, eq=False, kw_only=True)
class PModesMethod(Method):
    name: ClassVar[str] = "PModes"
    p: int | str = 1
    fuzziness: float = 1.0
    separation: Any = 0.0

    def stages(self, k: int) -> Sequence[Rule]:
        fuzziness = checks.number("fuzziness", self.fuzziness, 1)
        is_all = checks.is_word(self.p, "all")
        p = None if is_all else checks.whole_number("p", self.p, others=", or 'all'")
        if p != 1:
            return _unseparated(PModesRule(p=p, fuzziness=fuzziness), self.separation, "p=1")
        if fuzziness > 1:
            rule = PModesRule(p=1, fuzziness=fuzziness)
            return _unseparated(rule, self.separation, "fuzziness=1 in PModes")
        stages = _separated(NgRule(), self.separation)
        if any(stage.separation >= 1 for stage in stages):
            raise InputError(f"separation={self.separation!r}: Ng's rule needs values below 1.")
        return stages


@dataclass(repr=False, eq=False, kw_only=True)
class SoftmaxKModesMethod(Method):
    name: ClassVar[str] = "SoftmaxKModes"
    temperature: float | str = "auto"
    fuzziness: float = 1.0

    def stages(self, k: int) -> Sequence[Rule]:
        temperature = checks.number_or_auto("temperature", self.temperature, strictly=True)
        fuzziness = checks.number("fuzziness", self.fuzziness, 1)
        return [SoftmaxRule(temperature=temperature or 0.06 / k, fuzziness=fuzziness)]


@dataclass(repr=False, eq=False, kw_only=True)
class FrequencyKModesMethod(Method):
    name: ClassVar[str] = "FrequencyKModes"
    fuzziness: float = 1.0

    def stages(self, k: int) -> Sequence[Rule]:
        return [FrequencyRule(fuzziness=checks.number("fuzziness", self.fuzziness, 1))]


@dataclass(repr=False, eq=False, kw_only=True)
class WeightedKModesMethod(Method):
    name: ClassVar[str] = "WeightedKModes"
    weighting: str = "mixed"
    beta: float = 2.0
    smoothing: float | str = "auto"
    match_smoothing: float = 1.0
    separation: Any = 0.0

    def stages(self, k: int) -> Sequence[Rule]:
        name = checks.one_of("weighting", self.weighting, _WEIGHTINGS)
        beta = checks.number("beta", self.beta, 1, strictly=True)
        given = checks.number_or_auto("smoothing", self.smoothing, strictly=name == "entropy")
        on_hit = checks.number("match_smoothing", self.match_smoothing, 0)
        if name == "global":
            return _separated(
                weighting.GlobalWeightRule(beta=beta, smoothing=given), self.separation
            )
        on_miss = 1.0 if given is None else given
        rules = {
            "mixed": weighting.MixedWeightRule(
                beta=beta, smoothing=on_miss, match_smoothing=on_hit
            ),
            "match": weighting.MatchWeightRule(beta=beta),
            "cluster": weighting.ClusterWeightRule(beta=beta),
            "entropy": weighting.EntropyWeightRule(smoothing=on_miss),
        }
        return _unseparated(rules[name], self.separation, "weighting='global'")


@dataclass(repr=False, eq=False, kw_only=True)
class LatentClassMethod(Method):
    name: ClassVar[str] = "LatentClass"
    smoothing: float | str = 1.0

    def stages(self, k: int) -> Sequence[Rule]:
        smoothing = checks.number_or_auto("smoothing", self.smoothing)
        return [ShrunkClassRule() if smoothing is None else LatentClassRule(smoothing=smoothing)]

    def limits(self) -> Limits:
        limits, smoothing = super().limits(), checks.number_or_auto("smoothing", self.smoothing)
        if smoothing:
            return limits
        # Counts drift long after the likelihood has settled. A published maximum needs patience.
        if smoothing is None:
            return replace(limits, least_gain=limits.tol)
        return replace(limits, least_gain=limits.tol * _PATIENCE, keeps_unchosen=True)

    @property
    def is_plain_likelihood(self) -> bool:
        return checks.number_or_auto("smoothing", self.smoothing) == 0

    def marginals(
        self, inference: Inference, source: Source, options: CodebookOptions
    ) -> Marginals:
        marginals = super().marginals(inference, source, options)
        return replace(marginals, unanswered=count_unanswered(source, marginals))


METHODS: dict[str, tuple[type[Method], dict[str, Any]]] = {
    "auto": (LatentClassMethod, {"smoothing": "auto"}),
    "kmodes": (KModesMethod, {}),
    "fkm": (FuzzyKModesMethod, {}),
    "nfkm": (FuzzyKModesMethod, {"separation": "anneal"}),
    "pmodes": (PModesMethod, {}),
    "ng": (PModesMethod, {"p": 1}),
    "san": (PModesMethod, {"p": "all"}),
    "mkm_nof": (SoftmaxKModesMethod, {}),
    "mkm_ndm": (FrequencyKModesMethod, {}),
    "mwkm": (WeightedKModesMethod, {"weighting": "mixed"}),
    "nwkm": (WeightedKModesMethod, {"weighting": "match"}),
    "chan_wkm": (WeightedKModesMethod, {"weighting": "cluster"}),
    "ewkm": (WeightedKModesMethod, {"weighting": "entropy"}),
    "huang_wkm": (WeightedKModesMethod, {"weighting": "global"}),
    "latent_class": (LatentClassMethod, {}),
    "kprototypes": (KPrototypesMethod, {}),
}
"""By the name that `method=` takes: the class, and the parameters that the name stands for."""

BY_ESTIMATOR = {kind.name: kind for kind, _ in METHODS.values()}


def make_method(method: str, **params: Any) -> Method:
    """Make a method by name, with the defaults of `gpucat.fit` and the command."""
    kind, presets = METHODS[checks.one_of("method", method, METHODS)]
    if method == "auto":
        takers = (METHODS[name] for name in ("auto", "mkm_ndm", *METHODS))
        kind, presets = next(
            (found for found in takers if params.keys() <= set(found[0].parameter_names())),
            (kind, presets),
        )
    known = kind.parameter_names()
    for name in params.keys() - known:
        raise InputError(
            f"method={method!r} has no parameter {name!r}.{suggestion(name, known)} It takes "
            f"{listing(known, 30)}."
        )
    chosen = {"random_state": 0, "prepare": True, **presets, **params}
    is_prepared = isinstance(chosen["prepare"], bool | np.bool_) and chosen["prepare"]
    made = kind(**{"missing": "auto" if is_prepared else "category", **chosen})
    if "missing" not in params and made.is_plain_likelihood:  # as statisticians define the model
        made.missing = "ignore"
    return made


def _separated(rule: SeparatingRule, separation: Any) -> Sequence[SeparatingRule]:
    """The rule's stages, one for each value of γ."""
    if checks.is_word(separation, "anneal"):
        return rule.annealed()
    is_sequence = hasattr(separation, "__len__") and not isinstance(separation, str)
    values = list(separation) if is_sequence and len(separation) else [separation]
    return rule.lazy([checks.number("separation", value, 0, others=_FORMS) for value in values])


def _unseparated(rule: Rule, separation: Any, needed: str) -> Sequence[Rule]:
    """For a rule that no paper combines with the between-cluster term."""
    if hasattr(separation, "__len__") or separation != 0:
        raise InputError(
            f"separation={separation!r} is defined only with {needed}. Use that, or leave "
            "separation at 0."
        )
    return [rule]
