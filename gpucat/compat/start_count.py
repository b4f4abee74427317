"""The attribute `n_init`, which in kmodes reads 1 for a start that is the same each time."""

from collections.abc import Collection
from typing import Any

_DEFAULT = 10


class StartCount:
    """Keeps the number given, which a clone or a later `set_params(init=...)` still needs."""

    def __init__(self, runs_once: Collection[str] = ()) -> None:
        self._runs_once = runs_once

    @staticmethod
    def given(model: object) -> int:
        return vars(model)["n_init"]

    def __get__(self, model: Any, owner: type | None = None) -> int:
        if model is None:  # how a dataclass asks for the default
            return _DEFAULT
        is_repeated = isinstance(model.init, str) and model.init.lower() not in self._runs_once
        return self.given(model) if is_repeated else 1

    def __set__(self, model: object, count: int) -> None:
        vars(model)["n_init"] = count
