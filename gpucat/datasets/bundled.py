"""The ten small UCI tables on which the k-modes papers report their results."""

import csv
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from gpucat.errors import InputError, listing, suggestion

_FOLDER = Path(__file__).parent / "uci"

_CREDITS = {
    "breast_cancer": "Breast Cancer Wisconsin (Original), by W. H. Wolberg; donor O. Mangasarian",
    "credit_approval": "Credit Approval, by J. R. Quinlan",
    "dermatology": "Dermatology, by N. Ilter and H. A. Guvenir",
    "heart_cleveland": (
        "Heart Disease (Cleveland), by A. Janosi, W. Steinbrunn, M. Pfisterer and R. Detrano; "
        "donor D. Aha"
    ),
    "letters_ef": "Letter Recognition (E and F only), by D. J. Slate",
    "lung_cancer": "Lung Cancer, by Z. Q. Hong and J. Y. Yang; donor S. Aeberhard",
    "mushroom": "Mushroom, from the Audubon Society Field Guide (G. H. Lincoff); "
    "donor J. Schlimmer",
    "soybean_small": "Soybean (Small), by R. S. Michalski; donor D. Fisher",
    "teaching": "Teaching Assistant Evaluation, by W.-Y. Loh; donor T.-S. Lim",
    "zoo": "Zoo, by R. Forsyth",
}

# The papers leave out measurements, and also a5 of credit_approval, which repeats a4.
_LEFT_OUT = {
    "credit_approval": ("a2", "a3", "a5", "a8", "a11", "a14", "a15"),
    "dermatology": ("age",),
    "heart_cleveland": ("age", "trestbps", "chol", "thalach", "oldpeak"),
}


@dataclass(frozen=True, eq=False)
class Dataset:
    """A bundled table.

    Attributes
    ----------
    data : (n, m) array of str, or pandas DataFrame
        The columns that the papers use. Values are as typed, so "?" marks a missing one.
    target : (n,) array of str, or pandas Series
        Each row's known class.
    feature_names : list of str
        The names of the columns of `data`.
    credit : str
        Who made the data, and its licence.
    path : Path
        The CSV file, with every column and then "class".
    """

    data: Any = field(repr=False)
    target: Any = field(repr=False)
    feature_names: list[str]
    credit: str
    path: Path


def names() -> list[str]:
    """List the bundled tables.

    Returns
    -------
    list of str
        The names that `load` takes.

    Examples
    --------
    >>> names()[:2]
    ['breast_cancer', 'credit_approval']
    """
    return list(_CREDITS)


def load(name: str, *, as_frame: bool = False) -> Dataset:
    """Read a bundled table.

    Parameters
    ----------
    name : str
        One of `names()`.
    as_frame : bool, default=False
        Whether to give pandas objects in place of NumPy arrays.

    Returns
    -------
    Dataset
        Its `data` is (n, m), and its `target` (n,).

    Examples
    --------
    >>> load("zoo").data.shape
    (101, 16)
    """
    if name not in names():
        raise InputError(
            f"There is no data set named {name!r}.{suggestion(name, names())} "
            f"Choose from {listing(names(), most=len(_CREDITS))}."
        )
    path = _FOLDER / f"{name}.csv"
    with path.open(encoding="utf-8", newline="") as file:
        header, *rows = csv.reader(file)
    used = [j for j, column in enumerate(header[:-1]) if column not in _LEFT_OUT.get(name, ())]
    feature_names = [header[j] for j in used]
    data: Any = np.array([[row[j] for j in used] for row in rows])
    target: Any = np.array([row[-1] for row in rows])
    if as_frame:
        try:
            import pandas as pd
        except ImportError as error:
            raise ImportError("as_frame=True needs pandas: pip install pandas") from error
        data, target = pd.DataFrame(data, columns=feature_names), pd.Series(target, name="class")
    credit = f"{_CREDITS[name]}. UCI Machine Learning Repository, CC BY 4.0."
    return Dataset(data, target, feature_names, credit, path)
