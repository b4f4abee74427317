from pathlib import Path

import pandas as pd
import pytest
from hatchling.builders.wheel import WheelBuilder

from bench import labelled
from gpucat import datasets

ROOT = Path(__file__).parents[2]
FILES = sorted(ROOT.glob("bench/data/*.gz"))


def test_the_names_are_the_bundled_tables_and_the_files():
    stored = {path.name.removesuffix(".csv.gz") for path in FILES} - {"connect4"}
    assert sorted(labelled.NAMES) == sorted([*datasets.names(), *stored])
    assert len(labelled.NAMES) == 29


@pytest.mark.parametrize("name", labelled.NAMES)
def test_every_row_has_a_class_that_the_frame_hides(name):
    table = labelled.load(name)
    assert (table.name, table.truth.shape) == (name, (len(table.frame),))
    assert not pd.isna(table.truth).any()
    assert "class" not in table.frame
    assert not table.frame.isin(["?"]).any(axis=None)


@pytest.mark.parametrize(
    ("name", "shape", "k", "gaps", "numeric"),
    [
        ("heart_cleveland", (303, 8), 2, 6, 8),
        ("dermatology", (366, 33), 6, 0, 33),
        ("house_votes", (435, 16), 2, 392, 0),
        ("primary_tumor", (339, 17), 21, 225, 17),
    ],
)
def test_columns_classes_and_gaps(name, shape, k, gaps, numeric):
    table = labelled.load(name)
    assert (table.frame.shape, table.k, table.frame.isna().sum().sum()) == (shape, k, gaps)
    assert table.frame.select_dtypes("number").shape[1] == numeric


def test_an_unknown_name():
    with pytest.raises(ValueError, match="Choose from soybean_small"):
        labelled.load("connect4")


def test_every_file_is_credited():
    lines = (ROOT / "bench/data/NOTICE").read_text(encoding="utf-8").splitlines()
    assert sorted(line for line in lines if line.endswith(".gz")) == [path.name for path in FILES]


def test_the_files_stay_out_of_the_wheel():
    packed = WheelBuilder(str(ROOT)).recurse_included_files()
    assert {Path(file.path).relative_to(ROOT).parts[0] for file in packed} == {"gpucat"}
