"""The tables with known classes on which cluster quality is scored. data/NOTICE has credits."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from gpucat import datasets

NAMES = (
    "soybean_small", "lung_cancer", "zoo", "dermatology", "breast_cancer", "mushroom",
    "heart_cleveland", "credit_approval", "letters_ef", "teaching", "house_votes", "splice",
    "soybean_large", "promoters", "lymphography", "primary_tumor", "audiology", "early_diabetes",
    "divorce", "thyroid_recurrence", "kidney_disease", "phishing", "cervical_behaviour",
    "hepatitis", "horse_colic", "spect_heart", "breast_ljubljana", "solar_flare", "bridges",
)  # fmt: skip

_FOLDER = Path(__file__).parent / "data"


@dataclass(frozen=True, eq=False)
class Labelled:
    name: str
    frame: pd.DataFrame  # without the class
    truth: np.ndarray  # each row's class
    k: int  # the number of classes


def load(name: str) -> Labelled:
    """One of `NAMES`, with numbers as numbers and "?" as missing."""
    if name not in NAMES:
        raise ValueError(f"There is no labelled table {name!r}. Choose from {', '.join(NAMES)}.")
    bundled = datasets.load(name) if name in datasets.names() else None
    path = bundled.path if bundled else _FOLDER / f"{name}.csv.gz"
    # Only "?" is a gap: words such as "None" are answers.
    frame = pd.read_csv(path, na_values="?", keep_default_na=False)
    truth = frame.pop("class").to_numpy()
    if bundled:  # the papers' columns
        frame = frame[bundled.feature_names]
    return Labelled(name, frame, truth, len(np.unique(truth)))
