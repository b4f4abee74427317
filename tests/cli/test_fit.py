import csv
import json
import os
from pathlib import Path

import pyarrow.parquet as pq
import pytest

import gpucat
from gpucat.datasets import load

KMODES = "fit t.csv -k 2 --method kmodes"


def read_rows(path):
    return list(csv.reader(Path(path).read_text().splitlines()))


def test_the_summary_says_what_was_read_and_found(gpucat_command):
    done = gpucat_command(KMODES)
    assert (done.status, done.err) == (0, "")
    assert done.out.splitlines()[:2] == [
        "Read 6 rows from t.csv, and used 3 columns.",
        "KModes found 2 clusters on cpu, at a cost of 4.00.",
    ]
    assert done.out.count("3 rows (50%)") == 2
    assert "100%      50%   2.00x  first = a" in done.out


def test_json_is_the_only_output(gpucat_command):
    found = json.loads(gpucat_command(f"{KMODES} --json --top 1").out)
    expected = {
        "files": ["t.csv"], "rows": 6, "columns": ["first", "second", "third"], "n_clusters": 2,
        "sizes": [3, 3], "cost": 4.0, "device": "cpu", "output": None,
    }  # fmt: skip
    assert {name: found[name] for name in expected} == expected
    assert sorted(t["category"] for c in found["clusters"] for t in c["traits"]) == ["a", "r"]


def test_the_output_keeps_every_column_and_has_the_labels_of_the_library(gpucat_command):
    zoo = load("zoo").path
    assert gpucat_command("fit -k 7 --exclude class --seed 3 -o out.csv", str(zoo)).status == 0
    written = read_rows("out.csv")
    labels = gpucat.fit(zoo, 7, exclude=["class"], random_state=3).labels_
    assert [row[:-1] for row in written] == read_rows(zoo)
    assert [row[-1] for row in written] == ["cluster", *map(str, labels)]


def test_labels_alone_as_parquet(gpucat_command):
    gpucat_command(f"{KMODES} --labels-only -o out.parquet")
    assert pq.read_table("out.parquet").to_pydict() in (
        {"cluster": [0, 0, 0, 1, 1, 1]},
        {"cluster": [1, 1, 1, 0, 0, 0]},
    )


def test_a_column_named_cluster_is_kept_and_the_new_name_is_told(gpucat_command):
    gpucat_command(f"{KMODES} -o once.csv")
    done = gpucat_command("fit once.csv -k 2 -o twice.csv")
    assert read_rows("twice.csv")[0][-2:] == ["cluster", "cluster_2"]
    assert "Wrote twice.csv, with the labels in column 'cluster_2'." in done.out


@pytest.mark.parametrize(
    "flags",
    ["--exclude second", "--columns first,third", "--columns first --columns third"],
)
def test_choosing_columns(gpucat_command, flags):
    found = json.loads(gpucat_command(f"{KMODES} --json {flags}").out)
    assert (found["columns"], found["cost"]) == (["first", "third"], 2)


def test_a_name_with_a_comma_is_one_column(gpucat_command):
    Path("c.csv").write_text('"a,b",a,b\nx,y,z\nu,v,w\n')
    done = gpucat_command("fit c.csv -k 2 --header --json --exclude a,b")
    assert json.loads(done.out)["columns"] == ["a", "b"]


def test_a_pattern_reads_every_file(gpucat_command):
    Path("u.csv").write_text(Path("t.csv").read_text())
    assert gpucat_command("fit *.csv -k 2").out.startswith("Read 12 rows from 2 files")


def test_set_reaches_the_estimator(gpucat_command):
    done = gpucat_command(
        f"{KMODES} --json --set tol=0", "--set", "feature_weight={'second': 5}",
        "--set", "init=[['a','a','p'],['b','c','r']]",
    )  # fmt: skip
    assert json.loads(done.out)["cost"] == 1 + 2 * 5 + 1


def test_reading_can_be_steered(gpucat_command):
    Path("r.txt").write_bytes("é|-9\né|-9\nb|x\nb|x\n".encode("cp1252"))
    done = gpucat_command("fit r.txt -k 2 --sep | --encoding cp1252 --no-header --na -9 --json")
    found = json.loads(done.out)
    assert found["rows"] == 4
    assert {t["category"] for c in found["clusters"] for t in c["traits"]} == {"é", None, "b", "x"}


def test_preparation_is_a_note_and_not_a_warning(gpucat_command):
    rows = [f"{i},{18 + i % 50},{'ab'[i % 2]}\n" for i in range(200)]
    Path("p.csv").write_text("".join(["id,age,group\n", *rows]))
    done = gpucat_command("fit p.csv -k 2")
    notes = done.out.partition("FrequencyKModes")[0]
    assert (done.status, done.err) == (0, "")
    assert "used 2 columns" in notes
    assert "identifier" in notes
    assert "age" in notes
    assert "used 3 columns" in gpucat_command("fit p.csv -k 2 --no-prepare").out


def test_a_warning_is_one_line_on_standard_error(gpucat_command, monkeypatch):
    monkeypatch.delenv("GPUCAT_REQUIRE_GPU", raising=False)
    done = gpucat_command(f"{KMODES} --json --device cuda:99 --report r.html --model m.gpucat")
    assert json.loads(done.out)["device"] == "cpu"
    assert done.err.startswith("Warning: ")
    assert done.err.count("\n") == 1


@pytest.mark.parametrize(
    ("line", "named"),
    [
        ("absent.csv -k 2", "absent.csv"),
        ("empty.csv -k 2", "empty.csv"),
        ("ragged.csv -k 2", "line 3"),
        ("t.csv -k 2 --exclude frist", "'first'"),
        ("t.csv -k 2 --columns fourth", "fourth"),
        ("t.csv -k 2 --exclude first,second,third", "column"),
        ("t.csv -k 2 --method kmode", "kmodes"),
        ("t.csv -k 2 --init coa", "cao"),
        ("t.csv -k 2 --device gpu", "cuda"),
        ("t.csv -k 2 --max-iter 0", "max_iter"),
        ("t.csv -k 2 --n-init 0", "n_init"),
        ("t.csv -k 2 --n-jobs 0", "n_jobs"),
        ("t.csv -k 2 --seed 1 --set random_state=1", "twice"),
        ("t.csv -k 2 --set tol", "name=value"),
        ("t.csv -k 2 --set tol=small", "tol"),
        ("t.csv -k 2 --set toll=0", "toll"),
        ("t.csv -k 2 --set n_clusters=3", "-k"),
        ("t.csv -k 2 --set feature_weight=[1,2", "bracket"),
        ("t.csv -k 2 --set feature_weight=[1,2]", "feature_weight"),
        ("t.csv -k 2 --labels-only", "-o"),
        ("t.csv -k 2 -o t.csv", "overwritten"),
        ("t.csv -k 2 -o out.doc", ".parquet"),
        ("t.csv -k 2 -o nowhere/out.csv", "nowhere"),
    ],
)
def test_a_mistake_gets_one_line_and_status_2(gpucat_command, line, named):
    Path("empty.csv").touch()
    Path("ragged.csv").write_text("first,second\na,b\na,b,c\na,b\n")
    done = gpucat_command(f"fit {line}")
    assert (done.status, done.out) == (2, "")
    assert done.err.startswith("Error: ")
    assert done.err.count("\n") == 1
    assert named in done.err


def test_without_k_the_choice_is_shown(gpucat_command):
    path = gpucat.datasets.load("soybean_small").path
    assert "Chose k = 4" in gpucat_command(f"fit {path} --exclude class").out
    record = json.loads(gpucat_command(f"fit {path} --exclude class --json").out)
    assert record["k_choice"]["best"] == record["n_clusters"] == 4


@pytest.mark.parametrize("line", ["fit t.csv -k 0", "fit t.csv -k two"])
def test_a_bad_k_is_named(gpucat_command, line):
    done = gpucat_command(line)
    assert done.status == 2
    assert "'-k'" in done.err


@pytest.mark.skipif(os.name != "posix", reason="needs an escape code in a file's name")
@pytest.mark.parametrize("flags", ["", "--json", "--exclude \x1b[2Jabsent"])
def test_escape_codes_and_markup_stay_text(gpucat_command, flags):
    rows = "\x1b[31mred,[bold]x[/bold]\n" * 2 + "\x9b2Jb,[/oops]\n" * 2
    Path("\x1b[1m.csv").write_text("na\x1b[5mme,other\n" + rows, encoding="utf-8")
    done = gpucat_command(f"fit \x1b[1m.csv -k 2 --header -o \x1b[4m.csv {flags}")
    assert (done.out + done.err).replace("\n", "").isprintable()
    if "exclude" in flags:
        assert r"\x1b[2Jabsent" in done.err
    else:
        assert all(text in done.out for text in ("[bold]x[/bold]", "[/oops]", "[31mred"))
