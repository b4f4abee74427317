"""A file read in spans gives what it gives whole."""

import gzip
import pickle
import random

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from gpucat.errors import InputError
from gpucat.readers.files import ReadOptions, open_files, parts


@pytest.fixture(autouse=True)
def _cut_small_files(monkeypatch):
    monkeypatch.setattr(parts, "FEWEST_BYTES", 1)


def rows_of(table):
    return [row for batch in table.batches() for row in batch.to_pylist()]


def read_in_parts(paths, n_threads=7, **options):
    """Check rows, notes and style against a whole read, and return the number of parts."""
    whole, shared = (open_files(paths, ReadOptions(**options)) for _ in range(2))
    (cut := parts.FileParts(shared)).cut(n_threads)
    copies = [pickle.loads(pickle.dumps(part)) for part in cut]
    rows = [row for part in copies for row in rows_of(part)]
    cut.absorb(copies)
    assert rows == rows_of(whole)
    assert (shared.notes, shared.style) == (whole.notes, whole.style)
    return len(cut)


def repeated(*rows, header="name,kind\n"):
    return header + "".join(rows) * 700


TEXTS = {
    "no last line end": repeated("a,b\n", "c,d\n") + "e,f",
    "CRLF": repeated("a,b\r\n", "c,d\r\n"),
    "CR": repeated("a,b\r", "c,d\r", header="name,kind\r"),
    "line ends in the first column": repeated('"a,b\nc,d\n""e""",f\n', '"\n",g\n'),
    "line ends in the last column": repeated('a,"b\r\nc,d\r\n"\r\n'),
    "stray quotes": repeated('5" disk,b\n'),
    "marks in later rows": "\ufeff" + repeated("\ufeffa,é\n"),
    "rows that start like a PDF": repeated("%PDF-1,b\n"),
    "preamble and total": "sep=,\nA title\n\n" + repeated("a,1\n", "b,2\n") + "Total,2100\n\n\x1a",
    "a total in mid-file": repeated("Total,1\n") + "a,2\n",
    "empty rows and joined files": repeated("a,b\n", "\n", ",\n", "name,kind\n", "#c,NA\n"),
    "decimal commas at the top": "a;b\n" + "1,5;x\n" * 50 + "1.234;y\n" * 2000,
    "an unnamed column": repeated("a,b,\n", ",,\n", header="name,kind,\n"),
    "no header": repeated("1,2\n", "3,4\n", header=""),
}


@pytest.mark.parametrize("text", TEXTS.values(), ids=list(TEXTS))
def test_text(text, tmp_path):
    (path := tmp_path / "t.csv").write_bytes(text.encode())
    assert read_in_parts(path) == 7


@pytest.mark.parametrize(
    ("encoding", "word", "n_parts"),
    [
        ("cp1252", "crème brûlée", 7), ("cp932", "ソフト表示", 7), ("gb18030", "中文ß", 7),
        ("utf-8-sig", "日本語", 7), ("utf-16", "上下", 1), ("utf-32", "é", 1),
        ("iso2022_jp", "日本語", 1),
    ],
)  # fmt: skip
@pytest.mark.parametrize("is_given", [False, True])
def test_encodings(encoding, word, n_parts, is_given, tmp_path):
    text = repeated(f"{word},a\n", f"b,{word}\n", header=f"{word} 1,kind\n")
    (path := tmp_path / "t.csv").write_bytes(text.encode(encoding))
    given = encoding if is_given or encoding == "iso2022_jp" else None
    assert read_in_parts(path, encoding=given) == n_parts


@pytest.mark.parametrize(
    "content", [gzip.compress(repeated("a,b\n").encode(), 0, mtime=0), b"name\n" + b"a\n\n" * 700],
    ids=["compressed", "one column"],
)  # fmt: skip
def test_text_that_stays_whole(content, tmp_path):
    (path := tmp_path / "t.csv").write_bytes(content)
    assert read_in_parts(path) == 1


def test_any_cut_either_fails_or_gives_the_same_rows(tmp_path):
    generator, path, n_sound = random.Random(0), tmp_path / "t.csv", 0
    cells = ["a", '"b\nc"', '"d,e\nf,g\n"', '"\n"', '""', '"""\n"""', 'h"', ' "i\n" ', ""]
    for _ in range(20):
        rows = [",".join(generator.choices(cells, k=2)) + "\n" for _ in range(8)]
        path.write_bytes(data := "".join(["name,kind\nx,y\n", *rows, "x,y\n"]).encode())
        table = open_files(path, ReadOptions(sep=",", header=True))
        expected, row_starts = rows_of(table), {14 + len("".join(rows[:n])) for n in range(9)}
        for cut in (at for at in range(14, len(data)) if data[at - 1] == ord("\n")):
            first, second = table.part(0, range(cut)), table.part(0, range(cut, len(data)))
            if cut in row_starts:
                assert rows_of(first) + rows_of(second) == expected
                n_sound += 1
            else:
                with pytest.raises(InputError, match="is not closed"):
                    rows_of(first)
    assert n_sound == 20 * 9


@pytest.mark.parametrize(
    ("groups", "n_parts"), [([50], 1), ([0, 50, 0], 1), ([9, 0, 30, 1, 0], 3), ([5] * 21, 7)]
)
def test_row_groups(groups, n_parts, tmp_path):
    table = pa.table({"n": range(sum(groups)), "text": [f"w{n % 4}" for n in range(sum(groups))]})
    with pq.ParquetWriter(path := tmp_path / "t.parquet", table.schema) as writer:
        for index, n_rows in enumerate(groups):
            writer.write_table(table.slice(sum(groups[:index]), n_rows))
    assert read_in_parts(path, 21 if n_parts == 3 else 7) == n_parts


def test_only_the_large_among_several_files_is_cut(tmp_path):
    texts = ["name,kind\na,b\n,\n", repeated("a,b\n") + ",\n", "name,kind\nc,d\n"]
    for index, text in enumerate(texts):
        (tmp_path / f"{index}.csv").write_text(text)
    assert read_in_parts(tmp_path / "*.csv", 4) == 6
