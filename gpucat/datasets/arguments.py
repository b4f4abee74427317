"""The check that the generators' sizes and seeds share."""

from numbers import Integral

from gpucat.errors import InputError


def require_whole(least: int, /, **values: object) -> None:
    for name, value in values.items():
        if not isinstance(value, Integral) or value < least:
            raise InputError(f"{name} must be a whole number of at least {least}, not {value!r}.")
