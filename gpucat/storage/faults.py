"""What can go wrong inside a model file. `files.py` turns each into an error for the user."""


class DamageError(ValueError):
    """The file breaks the format."""


class UnknownError(Exception):
    """The file holds something that only a later release writes."""


class UnkeepableError(Exception):
    """A value has no spelling in the format."""

    def __init__(self, value: object) -> None:
        kind = type(value)
        super().__init__(f"{kind.__module__}.{kind.__qualname__}".removeprefix("builtins."))


def require(condition: object, otherwise: str) -> None:
    if not condition:
        raise DamageError(otherwise)
