"""The old names that released pickles use, and where each one lives now.

A pickle names the module, class and fields of every object in it. To move or rename any of
those, add a line here.
"""

import sys
from collections.abc import Callable
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

MOVED = {
    "gpucat.api.fit": "gpucat.estimators.api.fit",
    "gpucat.selection.Selection": "gpucat.estimators.api.Selection",
    "gpucat.selection._Models": "gpucat.estimators.api._Models",
    "gpucat.tables.columns.BinnedColumn": "gpucat.codebook.columns.BinnedColumn",
    "gpucat.tables.columns.CategoryColumn": "gpucat.codebook.columns.CategoryColumn",
    "gpucat.tables.columns.NumberColumn": "gpucat.codebook.columns.NumberColumn",
    "gpucat.tables.layout.Layout": "gpucat.codebook.layout.Layout",
    "gpucat.tables.schema.Schema": "gpucat.codebook.codebook.Codebook",
    "gpucat.engine.choosing.Verdict": "gpucat.engine.choosing.KRanking",
    "gpucat.engine.fitting.Model": "gpucat.model.model.Model",
    "gpucat.rules.counts.Whole": "gpucat.rules.counts.Marginals",
}
RENAMED_FIELDS = {
    "Counts": {"whole": "marginals"},
    "Model": {"schema": "codebook", "verdict": "k_ranking"},
}
_GONE_MODULES = frozenset(
    f"gpucat.{name}"
    for name in ("api", "selection", "tables", "tables.columns", "tables.layout", "tables.schema")
)


def old_names(module: str) -> Callable[[str], Any]:
    """Make the `__getattr__` by which a module still offers what was moved out of it."""

    def look_up(name: str) -> Any:
        if (new := MOVED.get(f"{module}.{name}")) is None:
            raise AttributeError(f"module {module!r} has no attribute {name!r}")
        home, _, name = new.rpartition(".")
        return getattr(import_module(home), name)

    return look_up


class HasRenamedFields:
    """A base for the classes in `RENAMED_FIELDS`."""

    def __setstate__(self, state: dict[str, Any]) -> None:
        renamed = RENAMED_FIELDS[type(self).__name__]
        vars(self).update({renamed.get(name, name): value for name, value in state.items()})


class _GoneModules:
    """An import hook, since pickle imports a module before it asks for a name in it."""

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        loader: Any = self
        return ModuleSpec(name, loader, is_package=True) if name in _GONE_MODULES else None

    def create_module(self, spec: ModuleSpec) -> None:
        """Leave that to Python."""

    def exec_module(self, module: ModuleType) -> None:
        vars(module)["__getattr__"] = old_names(module.__name__)


def offer_gone_modules() -> None:
    sys.meta_path.insert(0, _GoneModules())
