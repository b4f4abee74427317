"""`gpucat fit --model` and `gpucat predict`."""

import json
import os
from pathlib import Path

import pytest

import gpucat


@pytest.fixture
def run(gpucat_command):
    """The command, beside m.gpucat, whose cluster 0 is aap and 1 is bcr."""
    gpucat.KModes(2, init=[list("aap"), list("bcr")]).fit("t.csv").save("m.gpucat")
    Path("new.csv").write_text("third,note,second,first\nr,x,c,b\np,y,a,z\nr,z,c,c\n")
    return gpucat_command


def test_a_saved_fit_predicts_its_own_labels(run):
    fitted = run("fit t.csv -k 2 --model own.gpucat -o fit.csv")
    assert "Saved the model in own.gpucat." in fitted.out
    assert run("predict own.gpucat t.csv -o predict.csv").status == 0
    assert Path("predict.csv").read_text() == Path("fit.csv").read_text()
    assert json.loads(run("fit t.csv -k 2 --model own.gpucat --json").out)["model"] == "own.gpucat"


def test_without_an_output_it_compares_the_sizes(run):
    assert run("predict m.gpucat new.csv").out.splitlines() == [
        "Put 3 rows from new.csv into the 2 clusters of m.gpucat.",
        "Cells with a value that the fit never saw: 1 in 'first'.",
        "To keep each row's cluster, add -o FILE, or --labels-only to print it.",
        "",
        "cluster          rows   share  in the fit",
        "      0             1   33.3%       50.0%",
        "      1             2   66.7%       50.0%",
    ]


def test_labels_only_and_json(run):
    assert run("predict m.gpucat new.csv new.csv --labels-only").out == "1\n0\n1\n" * 2
    record = json.loads(run("predict m.gpucat new.csv --labels-only -o out.csv --json").out)
    assert Path("out.csv").read_text().split() == ["cluster", "1", "0", "1"]
    assert (record["rows"], record["sizes"], record["unseen"]) == (3, [1, 2], {"first": 1})


def test_reading_flags(run):
    Path("odd.txt").write_bytes("b|c|r\na|-|p\n".encode("utf-16-le"))
    line = "predict m.gpucat odd.txt --sep | --encoding utf-16-le --no-header --na - --labels-only"
    assert run(line).out == "1\n0\n"


def test_the_model_settles_whether_there_is_a_header(run):
    Path("years.csv").write_text("2020,2021\n2020,2021\n2021,2020\n")
    assert run("fit years.csv -k 2 --header --model y.gpucat").status == 0
    assert json.loads(run("predict y.gpucat years.csv --json").out)["rows"] == 2
    assert run("fit t.csv -k 2 --no-header --model bare.gpucat").status == 0
    Path("one.csv").write_text("a,a,p\nb,c,r\n")
    assert json.loads(run("predict bare.gpucat one.csv --json").out)["rows"] == 2


def test_a_model_from_a_gpu_machine_runs_quietly(run):
    gpucat.load("m.gpucat").set_params(device="cuda:3", n_jobs=64).save("m.gpucat")
    result = run("predict m.gpucat new.csv --labels-only")
    assert (result.out, result.err) == ("1\n0\n1\n", "")


def test_a_column_of_only_unknown_values_is_a_warning(run):
    Path("upper.csv").write_text("first,second,third\n" + "A,a,p\n" * 10)
    assert (
        "never seen in the fit, in 'first' (100% of cells: 'A')"
        in run("predict m.gpucat upper.csv").err
    )
    run("fit t.csv -k 2 --merge-case --model merged.gpucat")
    assert json.loads(run("predict merged.gpucat upper.csv --json").out)["unseen"] == {}


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("fit t.csv --model t.csv", "is also an input"),
        ("fit t.csv --model absent/m.gpucat", "its folder does not exist"),
        ("fit t.csv --model .", "it is a folder"),
        ("fit t.csv --model out.csv -o ./out.csv", "-o and --model both name"),
        ("predict m.gpucat new.csv -o new.csv", "is also an input"),
        ("predict model.csv new.csv -o model.csv", "is also an input"),
        ("predict new.csv m.gpucat", "new.csv is not a gpucat model file"),
        ("predict absent.gpucat new.csv", "There is no model file"),
        ("predict m.gpucat short.csv --header", "lacks columns that the fit used: 'third'"),
        ("predict m.gpucat new.csv --labels-only --json", "would both print"),
        ("predict m.gpucat new.csv --merge-case", "fitted without --merge-case"),
        ("predict m.gpucat new.csv --device gpu", "device='gpu' is not known"),
    ],
)
def test_mistakes_are_found_before_any_fit_and_change_no_file(run, line, message, monkeypatch):
    Path("short.csv").write_text("first,second\na,a\n")
    Path("model.csv").write_bytes(Path("m.gpucat").read_bytes())
    before = {name: Path(name).read_bytes() for name in os.listdir()}
    monkeypatch.setattr("gpucat.model.fit.fit", lambda *_, **__: pytest.fail("the fit began"))
    result = run(line)
    assert (result.status, result.out, result.err.count("\n")) == (2, "", 1)
    assert message in result.err
    assert {name: Path(name).read_bytes() for name in os.listdir()} == before
