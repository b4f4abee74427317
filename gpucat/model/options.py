"""The parameters that every method takes, and their checks."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import KW_ONLY, dataclass, fields
from typing import Any, ClassVar

from gpucat import checks
from gpucat.codebook.infer import Inference
from gpucat.codebook.options import CodebookOptions, Instructions
from gpucat.device import check_device
from gpucat.engine.fitting import marginals_of
from gpucat.engine.loop import Limits
from gpucat.engine.starts import NAMED_STARTS
from gpucat.errors import InputError
from gpucat.progress import progress_bar
from gpucat.readers.table import Table
from gpucat.rules.counts import Marginals
from gpucat.rules.rule import Rule
from gpucat.rules.shrinkage import ShrunkClassRule
from gpucat.sources.batches import Resources
from gpucat.sources.budget import check_memory_limit
from gpucat.sources.source import Source
from gpucat.text import counted


@dataclass(repr=False, eq=False)
class SharedParameters:
    """As the user gave them. The estimators take their constructor from here too."""

    n_clusters: int | str | Sequence[int] = 8
    _: KW_ONLY
    init: Any = "auto"
    n_init: int | str = "auto"
    max_iter: int = 100
    tol: float = 1e-4
    missing: str = "category"
    feature_weight: Any = None
    prepare: bool = False
    device: str = "auto"
    chunk_rows: int | str = "auto"
    memory_limit: int | str = "auto"
    n_jobs: int | None = None
    random_state: Any = None
    verbose: int = 0


class Method(SharedParameters, ABC):
    """An algorithm with its parameters. Each is checked when it is used, and not before.

    `name` is that of its estimator, which model files record.
    """

    name: ClassVar[str]

    @abstractmethod
    def stages(self, k: int) -> Sequence[Rule]:
        """Check the method's own parameters, and give the rules to run one after another."""

    @property
    def is_plain_likelihood(self) -> bool:
        """Whether it fits latent classes by maximum likelihood, with no prior."""
        return False

    def parameters(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in self.parameter_names()}

    @classmethod
    def parameter_names(cls) -> list[str]:
        return sorted(field.name for field in fields(cls))

    def candidates(self) -> Sequence[int]:
        """The numbers of clusters to choose among."""
        given: Any = self.n_clusters
        if checks.is_word(given, "auto"):
            return range(2, 11)
        is_several = isinstance(given, range | list | tuple) and len(given)
        others = ", a range of such numbers, or 'auto'"
        ks = given if is_several else [given]
        return sorted({checks.whole_number("n_clusters", k, others=others) for k in ks})

    def check_for_fit(self) -> None:
        """Find a bad parameter before a long read."""
        self.n_starts()
        if isinstance(self.init, str) or not hasattr(self.init, "__len__"):
            checks.one_of(
                "init",
                self.init,
                ("auto", *NAMED_STARTS),
                ", or give starting rows or a fitted model",
            )
        self.limits()
        self.stages(max(self.candidates()))

    def sweeps_softly(self) -> bool:
        """On a large table, that is. There the default estimates its soft sweeps from hard ones."""
        rule = self.stages(max(self.candidates()))[-1]
        return rule.fuzziness > 1 or (rule.softmax and not isinstance(rule, ShrunkClassRule))

    def n_starts(self) -> int | None:
        return checks.whole_or_auto("n_init", self.n_init)

    def limits(self) -> Limits:
        return Limits(
            checks.whole_number("max_iter", self.max_iter), checks.number("tol", self.tol, 0)
        )

    def progress(self) -> AbstractContextManager[None]:
        verbose = checks.whole_number("verbose", self.verbose, 0, takes_bool=True)
        return progress_bar() if verbose else nullcontext()

    def resources(self, device: str | None = None) -> Resources:
        chunk_rows = checks.whole_or_auto("chunk_rows", self.chunk_rows)
        return Resources(
            check_device(self.device if device is None else device),
            checks.thread_count(self.n_jobs),
            chunk_rows and min(chunk_rows, 2**31 - 1),  # kernels number rows in int32
            check_memory_limit(self.memory_limit),
        )

    def codebook_options(self, table: Table, instructions: Instructions) -> CodebookOptions:
        return CodebookOptions(
            prepare=checks.switch("prepare", self.prepare),
            missing=checks.one_of("missing", self.missing, ("category", "ignore", "error", "auto")),
            column_weights=_column_weights(self.feature_weight, table, instructions),
            instructions=instructions,
        )

    def marginals(
        self, inference: Inference, source: Source, options: CodebookOptions
    ) -> Marginals:
        return marginals_of(inference, source, options.column_weights)


def _column_weights(
    feature_weight: Any, table: Table, instructions: Instructions
) -> dict[int, float]:
    """Weights by position in the table."""
    if feature_weight is None:
        return {}
    if isinstance(feature_weight, Mapping) or hasattr(feature_weight, "keys"):
        named = dict(feature_weight)
        positions, values = table.locate(list(named), "feature_weight"), list(named.values())
    elif isinstance(feature_weight, str) or not hasattr(feature_weight, "__len__"):
        checks.refuse("feature_weight", feature_weight, "a weight per column, or a mapping by name")
    else:
        values = list(feature_weight)
        aside = {
            p for p, entry in instructions.given.items() if entry.role in ("weight", "describe")
        }
        positions = [position for position in table.positions if position not in aside]
        if len(values) in (len(table.names), len(table.positions)):
            positions = list(
                range(len(values)) if len(values) == len(table.names) else table.positions
            )
        if len(values) != len(positions):
            raise InputError(
                f"feature_weight has length {len(values)}, but the table has "
                f"{counted(len(positions), 'column')}. Give one per column, or a mapping by name."
            )
    weights = {
        position: checks.number(f"feature_weight[{table.names[position]!r}]", value, 0)
        for position, value in zip(positions, values, strict=True)
    }
    if not any(weights.get(position, 1) for position in table.positions):
        raise InputError("Every feature_weight is zero. Give some column a positive weight.")
    return weights
