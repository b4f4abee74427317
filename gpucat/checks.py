"""Checks of single parameters. Each returns the value as the engine wants it."""

import math
from collections.abc import Collection
from numbers import Integral, Real
from typing import Any, NoReturn

import numpy as np

from gpucat.errors import InputError, listing, suggestion


def refuse(name: str, value: Any, wanted: str) -> NoReturn:
    raise InputError(f"{name}={value!r} cannot be used. It must be {wanted}.")


def is_word(value: Any, word: str) -> bool:
    """Safe for arrays, whose == does not give one answer."""
    return isinstance(value, str) and value == word


def whole_number(
    name: str, value: Any, lowest: int = 1, others: str = "", *, takes_bool: bool = False
) -> int:
    """The one check of an integer. `takes_bool` is for arguments that have always taken True."""
    is_whole = isinstance(value, Integral) and (takes_bool or not isinstance(value, bool))
    if not is_whole or int(value) < lowest:
        refuse(name, value, f"a whole number of at least {lowest}{others}")
    return int(value)


def whole_or_auto(name: str, value: Any) -> int | None:
    return None if is_word(value, "auto") else whole_number(name, value, others=", or 'auto'")


def number(
    name: str, value: Any, lowest: float, *, strictly: bool = False, others: str = ""
) -> float:
    is_number = isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)
    if not is_number or value < lowest or (strictly and value == lowest):
        bound = "above" if strictly else "of at least"
        refuse(name, value, f"a number {bound} {lowest:g}{others}")
    return float(value)


def number_or_auto(name: str, value: Any, *, strictly: bool = False) -> float | None:
    if is_word(value, "auto"):
        return None
    return number(name, value, 0, strictly=strictly, others=", or 'auto'")


def one_of(name: str, value: Any, choices: Collection[str], others: str = "") -> str:
    if not isinstance(value, str) or value not in choices:
        raise InputError(
            f"{name}={value!r} is not known.{suggestion(value, choices)} Choose from "
            f"{listing(choices, 20)}{others}."
        )
    return value


def switch(name: str, value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        refuse(name, value, "True or False")
    return bool(value)


def thread_count(value: Any) -> int | None:
    if value is not None and (
        isinstance(value, bool) or not isinstance(value, Integral) or not value
    ):
        refuse("n_jobs", value, "a number of threads, or None or -1 for all cores")
    return None if value is None else int(value)


def generator(random_state: Any) -> np.random.Generator:
    if isinstance(random_state, np.random.Generator):
        return random_state
    if random_state is None or isinstance(random_state, np.random.RandomState):
        # As in scikit-learn, None is NumPy's global state, which `np.random.seed` sets.
        legacy = np.random if random_state is None else random_state
        return np.random.default_rng(legacy.randint(2**31, dtype=np.int64))
    others = ", a NumPy generator or None"
    return np.random.default_rng(whole_number("random_state", random_state, 0, others))
