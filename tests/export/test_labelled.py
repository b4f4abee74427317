import csv
import datetime as dt
import decimal
import errno
import gzip
import io
import os
import signal
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from gpucat.atomic import atomic_path
from gpucat.errors import InputError
from gpucat.export.labelled import check_output, write_labelled
from gpucat.readers.files import open_files

posix_only = pytest.mark.skipif(os.name != "posix", reason="needs POSIX files and signals")
OUTPUTS = ["out.csv", "out.tsv", "out.csv.gz", "out.parquet"]


def written(name):
    if name.endswith(".parquet"):
        table = pq.read_table(name)
        return [table.column_names, *([str(v) for v in r.values()] for r in table.to_pylist())]
    with (gzip.open if name.endswith(".gz") else open)(
        name, "rt", encoding="utf-8", newline=""
    ) as f:
        return list(csv.reader(f, delimiter="\t" if ".tsv" in name else ","))


@pytest.fixture(autouse=True)
def _in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def table(save):
    return open_files(save("a,b\n1,2\n3,4\n"))


@pytest.mark.parametrize("name", OUTPUTS)
def test_every_row_and_value_is_kept_as_it_was(name, save, small_chunks):
    values = [" padded ", "NA", "", "?", "01", "1,50", "1e3", 'a "b"', "x\r\ny", "a;b\tc", "é😀"]
    rows = [[str(n), value] for n, value in enumerate(values * 5)]
    stream = io.StringIO()
    csv.writer(stream, delimiter=";").writerows([["id", "value"], *rows])
    table = open_files(save(stream.getvalue().encode("utf-16")))
    assert write_labelled(table, np.arange(len(rows), dtype=np.uint8), name) == "cluster"
    assert written(name) == [["id", "value", "cluster"], *([*row, row[0]] for row in rows)]


@pytest.mark.parametrize("name", OUTPUTS)
def test_labels_only(name, table):
    write_labelled(table, np.array([1, 0]), name, labels_only=True)
    assert written(name) == [["cluster"], ["1"], ["0"]]


def test_an_existing_cluster_column_is_kept(save):
    table = open_files(save("cluster,b\n7,8\n"))
    assert write_labelled(table, np.array([0]), "out.csv") == "cluster_2"
    assert written("out.csv") == [["cluster", "b", "cluster_2"], ["7", "8", "0"]]


def test_parquet_types_survive():
    source = pa.table(
        {
            "n": pa.array([2**62 + 1, None]),
            "x": [-0.1, 1.0],
            "kind": pa.array(["=u", None]).dictionary_encode(),
            "day": [dt.date(2024, 1, 2), None],
            "price": [decimal.Decimal("-1.50"), None],
            "tags": [["a", "b"], None],
            "wait": [dt.timedelta(hours=2), None],
            "view": pa.array(["v", None], pa.string_view()),
        }
    )
    pq.write_table(source, "t.parquet")
    for name in ("out.parquet", "out.csv"):
        write_labelled(open_files("t.parquet"), np.array([0, 1]), name)
    assert pq.read_table("out.parquet").drop_columns("cluster") == pq.read_table("t.parquet")
    assert written("out.csv")[1:] == [
        [str(2**62 + 1), "-0.1", "'=u", "2024-01-02", "-1.50", "['a', 'b']", "2:00:00", "v", "0"],
        ["", "1", "", "", "", "", "", "", "1"],
    ]


def test_text_and_parquet_inputs_in_one_output(table):
    pq.write_table(pa.table({"b": [6], "a": ["5"]}), "t.parquet")
    write_labelled(open_files(["t.csv", "t.parquet"]), np.array([0, 1, 2]), "out.parquet")
    assert written("out.parquet")[1:] == [["1", "2", "0"], ["3", "4", "1"], ["5", "6", "2"]]


def test_formulas_stay_text_and_numbers_are_left_alone(save):
    formulas = ["=1+1", "+A1", "-2+3", "@SUM(A1)", " =1", "\t=1", "\r=1", "-5\n=1", "-x"]
    harmless = ["-5", "+5", "-0.5", "-1,5", "-1e-3", "-5%", "-inf", "-", "+", "--", "=", "a=b"]
    lines = "".join(f'x,"{value}"\n' for value in formulas + harmless)
    table = open_files(save(f"a,=name\n{lines}"))
    labels = np.zeros(len(formulas + harmless), int)
    write_labelled(table, labels, "out.csv")
    write_labelled(table, labels, "out.parquet")
    escaped = [f"'{value}" for value in ["=name", *formulas]]
    assert [row[1] for row in written("out.csv")] == escaped + harmless
    assert [row[1] for row in written("out.parquet")] == ["=name", *formulas, *harmless]


@posix_only
def test_the_input_is_never_overwritten(table, python):
    os.symlink("t.csv", "soft.csv")
    os.link("t.csv", "hard.csv")
    for name in ("t.csv", "./t.csv", os.path.abspath("t.csv"), "soft.csv", "hard.csv"):
        with pytest.raises(InputError, match="is also an input"):
            write_labelled(table, np.array([0, 1]), name, labels_only=True)
    code = """
        from gpucat.export.labelled import write_labelled
        from gpucat.readers.files import open_files
        write_labelled(open_files("-"), [0, 1], "t.csv", labels_only=True)
    """
    with open("t.csv") as redirected:
        assert "is also an input" in python(code, stdin=redirected).stderr
    assert Path("t.csv").read_text() == "a,b\n1,2\n3,4\n"


def test_an_unwritable_output_is_found_early(table):
    os.mkdir("folder.csv")
    for name, message in {
        "absent/out.csv": "its folder does not exist",
        "t.csv/out.csv": "its folder does not exist",
        "folder.csv": "it is a folder",
        "out.xlsx": "End the name in .csv",
        "x" * 300 + ".csv": "Cannot write",
    }.items():
        with pytest.raises(InputError, match=message):
            check_output(name, table.paths)
    check_output("out.csv", table.paths)
    assert sorted(os.listdir()) == ["folder.csv", "t.csv"]


def test_an_output_without_permission(save, monkeypatch):
    """Simulated, since permissions do not bind the superuser."""

    def denied(*_, **__):
        raise PermissionError(errno.EACCES, "")

    monkeypatch.setattr(Path, "touch", denied)
    with pytest.raises(InputError, match=r"Cannot write new\.csv: permission denied"):
        check_output("new.csv", [])
    monkeypatch.setattr(os, "access", lambda *_: False)
    with pytest.raises(InputError, match="it is read-only"):
        check_output(save("old", "old.csv"), [])


class FullDisk(io.FileIO):
    def write(self, data):
        raise OSError(errno.ENOSPC, "No space left on device")


@pytest.mark.parametrize("name", OUTPUTS)
def test_a_full_disk_leaves_the_old_output(name, table, save, monkeypatch):
    save("old", name)
    real = Path.open
    monkeypatch.setattr(
        Path,
        "open",
        lambda path, mode="r", **how: (
            io.BufferedWriter(FullDisk(path, "w")) if mode == "wb" else real(path, mode, **how)
        ),
    )
    with pytest.raises(InputError, match=f"Cannot write {name}: the disk is full"):
        write_labelled(table, np.array([0, 1]), name)
    assert (Path(name).read_text(), sorted(os.listdir())) == ("old", [name, "t.csv"])


@posix_only
def test_a_write_that_the_system_cuts_short(save, python):
    save("a,b\n" + "".join(f"{n},{n * n}\n" for n in range(20_000)))
    for name in OUTPUTS:
        save("old", name)
    code = """
        import resource, sys
        from gpucat.errors import InputError
        from gpucat.export.labelled import write_labelled
        from gpucat.readers.files import open_files

        sys.dont_write_bytecode = True
        resource.setrlimit(resource.RLIMIT_FSIZE, (9999, 9999))
        for name in sys.argv[1:]:
            try:
                write_labelled(open_files("t.csv"), [0] * 20_000, name)
            except InputError as error:
                print(error)
    """
    done = python(code, *OUTPUTS)
    assert (done.stdout.count("file too large"), done.stderr) == (len(OUTPUTS), "")
    assert {Path(name).read_text() for name in os.listdir() if name != "t.csv"} == {"old"}


@pytest.mark.parametrize("n_labels", [1, 3])
def test_a_wrong_number_of_labels_leaves_the_old_output(n_labels, table, save):
    with pytest.raises(InputError, match=f"2 rows, but there are {n_labels} labels"):
        write_labelled(table, np.zeros(n_labels, int), save("old", "out.csv"))
    assert Path("out.csv").read_text() == "old"


@posix_only
def test_a_killed_run_leaves_the_old_output(table, save, python, read):
    save("a,b\n5,6\n", "u.csv")
    code = """
        import os, signal
        from gpucat import progress
        from gpucat.export.labelled import write_labelled
        from gpucat.readers.files import open_files

        table = open_files(["t.csv", "t.csv"])
        with progress.listening(lambda _, done: done == 1 and os.kill(os.getpid(), signal.SIGKILL)):
            write_labelled(table, [0] * 4, "u.csv")
    """
    assert python(code).returncode == -signal.SIGKILL
    assert len(os.listdir()) == 3  # it was killed while writing
    assert read("*.csv").rows == [["1", "2"], ["3", "4"], ["5", "6"]]


def test_ctrl_c_leaves_nothing_behind():
    def interrupted():
        with atomic_path("out.html") as temporary:
            temporary.write_text("half")
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        interrupted()
    assert os.listdir() == []


@posix_only
def test_replacing_keeps_links_and_permissions(table, save):
    os.chmod(save("old", "private.csv"), 0o600)
    os.symlink("private.csv", "out.csv")
    write_labelled(table, np.array([0, 1]), "out.csv", labels_only=True)
    assert Path("private.csv").read_text() == "cluster\n0\n1\n"
    assert os.stat("private.csv").st_mode & 0o777 == 0o600


@posix_only
def test_a_named_pipe_is_written_to_and_not_replaced(table):
    os.mkfifo("out.csv")
    with open(os.open("out.csv", os.O_RDONLY | os.O_NONBLOCK), "rb") as pipe:
        write_labelled(table, np.array([0, 1]), "out.csv", labels_only=True)
        assert pipe.read() == b"cluster\n0\n1\n"
