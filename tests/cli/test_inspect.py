import json
import re
from pathlib import Path

import pytest

from tests.people import every_role


@pytest.fixture
def run(gpucat_command):
    every_role()[0].to_csv("s.csv", index=False, sep=";")
    return gpucat_command


def test_inspect_edit_fit_and_predict(run):
    shown = run("inspect s.csv -o s.toml")
    assert shown.out.startswith("Read 600 rows and 20 columns from s.csv.")
    assert "Very bad < Bad < Good < Very good" in shown.out
    text = Path("s.toml").read_text().replace('role = "multi_select"', 'role = "describe"')
    Path("s.toml").write_text(text)
    fitted = run(
        "fit s.csv -k 3 --codebook s.toml --model m.gpucat -o a.csv --weight", "final weight"
    )
    assert (fitted.status, fitted.err) == (0, "")
    for words in ("weighted by 'final weight'", "describe it: 'pets'", "run gpucat inspect"):
        assert words in fitted.out
    assert run("predict m.gpucat s.csv -o b.csv").err == ""
    assert Path("a.csv").read_text() == Path("b.csv").read_text()


def test_json_and_roles(run):
    record = json.loads(
        run("inspect s.csv --json --role drinks_*=unused --describe trip,spent").out
    )
    roles = {column["name"]: column["role"] for column in record["columns"]}
    assert (record["rows"], roles["drinks_3"], roles["spent"]) == (600, "unused", "describe")


def test_the_report_says_how_each_column_was_read(run):
    fitted = run("fit s.csv -k 3 --report r.html --weight", "final weight")
    assert fitted.status == 0
    assert "gpucat inspect" in fitted.out
    page = " ".join(re.sub("<[^>]+>", " ", Path("r.html").read_text(encoding="utf-8")).split())
    read = "drinks 4 tick boxes", "pets 5 tick boxes", "trip 5 number ranges"
    for words in (*read, "final weight the weight", "member an identifier"):
        assert words in page
    assert re.search(r" tea( \S*\d+%){4} ", page)  # a box goes by its label


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("fit s.csv --role mood", "is not COL=ROLE"),
        ("fit s.csv --codebook none.toml", "There is no codebook none.toml"),
        ("fit s.csv --weight wieght", "there is no column 'wieght'"),
        ("inspect s.csv -o s.csv", "ends in .toml"),
    ],
)
def test_mistakes(run, line, message):
    done = run(line)
    assert (done.status, message in done.err) == (2, True)


def test_help_names_the_files_plainly(run):
    assert "Usage: gpucat inspect [OPTIONS] FILE..." in run("inspect --help").out
