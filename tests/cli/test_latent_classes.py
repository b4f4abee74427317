import json

import pytest

import gpucat
from tests.people import People


@pytest.fixture
def table(gpucat_command):
    table = People(200).ask(5, loyalty=0.8)
    table.to_csv("s.csv", index=False)
    return table


def test_the_fit_table_from_the_command(gpucat_command, table):
    line = "fit s.csv -k 1-3 --method latent_class --set smoothing=0 --set bootstrap=3 --n-init 10"
    expected = gpucat.choose_k(
        table, [1, 2, 3], method="latent_class", smoothing=0, bootstrap=3, n_init=10
    )
    assert json.loads(gpucat_command(f"{line} --json").out)["k_choice"] == expected.to_dict()
    assert str(expected) in gpucat_command(line).out


@pytest.mark.parametrize("k", ["0-3", "4-2", "2-"])
def test_a_bad_range_of_k(gpucat_command, k):
    result = gpucat_command(f"fit t.csv -k {k}")
    assert (result.status, k in result.err) == (2, True)


def test_going_on_from_a_model_file(gpucat_command, table):
    first = gpucat.fit(table, 3, method="kmodes", init=table.iloc[[5, 0, 3]])
    first.save("first.gpucat")
    result = gpucat_command("fit s.csv --init first.gpucat --model next.gpucat")
    assert result.status == 0
    assert (gpucat.load("next.gpucat").labels_ == first.labels_).mean() > 0.95
    assert "no model file" in gpucat_command("fit s.csv --init lost.gpucat").err


@pytest.mark.parametrize("name", ["kmodes++", "k-means++"])
def test_a_misspelt_start_is_not_taken_for_a_file(gpucat_command, table, name):
    assert "k-modes++" in gpucat_command(f"fit s.csv -k 2 --init {name}").err
