"""Results as data: pandas for `to_frame`, and plain values for `to_dict`."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np


def pandas() -> Any:
    try:
        import pandas as pd
    except ImportError as error:
        raise ImportError("to_frame needs pandas: pip install pandas") from error
    return pd


def frame_with_categories(rows: Sequence[Any], columns: Sequence[str]) -> Any:
    """Left to itself pandas would turn the categories 1 and None into 1.0 and NaN."""
    frame = pandas().DataFrame(rows, columns=columns, dtype=object)
    return frame.infer_objects().assign(category=frame["category"])


def json_value(value: Any) -> Any:
    """What JSON has no type for becomes text."""
    if isinstance(value, float | np.floating) and math.isfinite(value):
        return float(str(value))
    return value if value is None or isinstance(value, str | int) else str(value)
