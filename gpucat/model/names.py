"""Giving clusters names."""

from collections.abc import Iterable, Mapping, Set
from dataclasses import replace
from numbers import Integral
from typing import Any

from gpucat.errors import InputError, a_type
from gpucat.model.model import Model
from gpucat.text import counted, printable

_LONGEST = 100


def filled_names(names: Iterable[str] | None, k: int) -> list[str]:
    """A cluster that has no name is called by its number."""
    given = list(names or ())
    return given + [f"Cluster {label}" for label in range(len(given), k)]


def renamed(model: Model, names: Any) -> Model:
    """`names` is one for each cluster, a mapping from some clusters' numbers, or None for none."""
    if names is None:
        return replace(model, names=None)
    k = model.n_clusters
    if hasattr(names, "items"):  # a mapping, or a pandas Series with its index
        names = _changed(filled_names(model.names, k), dict(names.items()))
    checked = checked_names(names)
    if len(checked) != k:
        raise InputError(
            f"There {'is' if len(checked) == 1 else 'are'} {counted(len(checked), 'name')} for "
            f"{counted(k, 'cluster')}. Give one for each, in the order of their numbers."
        )
    return replace(model, names=checked)


def checked_names(names: Any) -> tuple[str, ...]:
    """Names that pass are safe to print as they are."""
    if isinstance(names, str | bytes | Set) or not isinstance(names, Iterable):
        raise InputError(
            f"names is {a_type(names)}. Give a list with a name for each cluster, or a mapping "
            "from number to name."
        )
    checked: list[str] = []
    for label, given in enumerate(names):
        name = str(given).strip()
        if not isinstance(given, str) or not 0 < len(name) <= _LONGEST or printable(name) != name:
            raise InputError(
                f"The name of cluster {label} is {given!r:.60}. Give one line of text, of 1 to "
                f"{_LONGEST} characters."
            )
        if name in checked:
            raise InputError(
                f"Clusters {checked.index(name)} and {label} are both called {name!r}. Give each "
                "its own name."
            )
        checked.append(name)
    return tuple(checked)


def _changed(names: list[str], changes: Mapping[Any, Any]) -> list[str]:
    for label, name in changes.items():
        if not (isinstance(label, Integral) and 0 <= int(label) < len(names)):
            raise InputError(
                f"There is no cluster {label!r}. Map numbers from 0 to {len(names) - 1} to names."
            )
        names[int(label)] = name
    return names
