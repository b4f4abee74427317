"""Results as data: pandas for `to_frame`, and plain values for `to_dict`."""

import math
from typing import Any

import numpy as np


def pandas() -> Any:
    try:
        import pandas as pd
    except ImportError as error:
        raise ImportError("to_frame needs pandas: pip install pandas") from error
    return pd


def json_value(value: Any) -> Any:
    """What JSON has no type for becomes text."""
    if isinstance(value, float | np.floating) and math.isfinite(value):
        return float(str(value))
    return value if value is None or isinstance(value, str | int) else str(value)
