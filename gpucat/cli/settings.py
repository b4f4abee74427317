"""Estimator parameters, from flags and from `--set name=value`."""

import ast
from collections.abc import Mapping, Sequence
from typing import Any

from gpucat.errors import InputError

_WORDS = {"true": True, "false": False, "none": None, "null": None}
_OWN_FLAGS = {
    "X": "FILE",
    "n_clusters": "-k",
    "method": "--method",
    "device": "--device",
    "columns": "--columns",
    "exclude": "--exclude",
}


def parameters(flags: Mapping[str, Any], settings: Sequence[str]) -> dict[str, Any]:
    """Join the flags that were given with the `name=value` settings."""
    chosen = {name: value for name, value in flags.items() if value is not None}
    for setting in settings:
        name, equals, text = setting.partition("=")
        name = name.strip().replace("-", "_")
        if not (name and equals):
            raise InputError(f"--set {setting!r} is not name=value. Write, say, --set tol=0.")
        if name in _OWN_FLAGS:
            raise InputError(f"--set cannot change {name}. Use {_OWN_FLAGS[name]}.")
        if name in chosen:
            raise InputError(f"{name} is given twice. Keep one flag or --set for it.")
        chosen[name] = _parse(name, text.strip())
    return chosen


def _parse(name: str, text: str) -> Any:
    """A number, word, list or mapping as Python writes them; anything else is text."""
    if text.lower() in _WORDS:
        return _WORDS[text.lower()]
    try:
        return ast.literal_eval(text)
    except (ValueError, SyntaxError, TypeError):
        if text.startswith(("[", "{", "(")):
            raise InputError(
                f"--set {name}: cannot read {text!r}. Close each bracket and quote each name, "
                """as in --set 'feature_weight={"age": 2}'."""
            ) from None
        return text
