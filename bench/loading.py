"""A table loaded as a fit would load it, for timing single sweeps."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from gpucat.codebook.infer import infer_codebook
from gpucat.codebook.options import CodebookOptions
from gpucat.engine.fitting import marginals_of
from gpucat.readers.inputs import open_table
from gpucat.rules.counts import Marginals
from gpucat.sources.batches import Resources
from gpucat.sources.runners import open_runner
from gpucat.sources.source import Source


@contextmanager
def loaded(
    X: Any, k: int, prepare: bool = False, **resources: Any
) -> Iterator[tuple[Source, Marginals]]:
    """With `prepare`, as `gpucat.fit` does; otherwise as an estimator does."""
    table = open_table(X)
    options = CodebookOptions(prepare=True, missing="auto") if prepare else CodebookOptions()
    with open_runner(table, None, Resources(**resources)) as runner:
        inference = infer_codebook(runner.count_values(refuses_early=True), options)
        source = runner.encode(inference, table.positions, k)
        yield source, marginals_of(inference, source)
