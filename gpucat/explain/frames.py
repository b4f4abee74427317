"""pandas, for the results that offer `to_frame`."""

from typing import Any


def pandas() -> Any:
    try:
        import pandas as pd
    except ImportError as error:
        raise ImportError("to_frame needs pandas: pip install pandas") from error
    return pd
