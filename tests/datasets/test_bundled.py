import dataclasses

import pytest

from gpucat import datasets
from gpucat.errors import InputError

# Rows, columns and classes, as the papers list them.
SHAPES = {
    "breast_cancer": (699, 9, 2),
    "credit_approval": (690, 8, 2),
    "dermatology": (366, 33, 6),
    "heart_cleveland": (303, 8, 2),
    "letters_ef": (1543, 16, 2),
    "lung_cancer": (32, 56, 3),
    "mushroom": (8124, 22, 2),
    "soybean_small": (47, 35, 4),
    "teaching": (151, 5, 3),
    "zoo": (101, 16, 7),
}


@pytest.mark.parametrize("name", SHAPES)
def test_each_set_has_its_published_shape_and_a_credit(name):
    dataset = datasets.load(name)
    assert (*dataset.data.shape, len(set(dataset.target))) == SHAPES[name]
    assert len(dataset.feature_names) == dataset.data.shape[1]
    assert "CC BY 4.0" in dataset.credit


def test_names_lists_them_all():
    assert datasets.names() == list(SHAPES)


def test_data_has_the_papers_columns_and_the_file_has_all():
    heart = datasets.load("heart_cleveland")
    assert " ".join(heart.feature_names) == "sex cp fbs restecg exang slope ca thal"
    assert heart.path.read_text().startswith("age,sex,cp,trestbps,")
    assert " ".join(datasets.load("credit_approval").feature_names) == "a1 a4 a6 a7 a9 a10 a12 a13"


def test_a_frame_holds_the_same_values_with_question_marks_as_typed():
    frame = datasets.load("mushroom", as_frame=True)
    assert (frame.data["stalk_root"] == "?").sum() == 2480
    assert frame.data.to_numpy().tolist() == datasets.load("mushroom").data.tolist()
    assert frame.target.value_counts().to_dict() == {"e": 4208, "p": 3916}


def test_a_dataset_is_frozen():
    with pytest.raises(dataclasses.FrozenInstanceError):
        datasets.load("zoo").data = None


def test_an_unknown_name_points_to_the_closest():
    with pytest.raises(InputError, match="Did you mean 'mushroom'"):
        datasets.load("mushrooms")
