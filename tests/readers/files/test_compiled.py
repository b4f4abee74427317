"""The compiled reading and writing of text, against the definition and against pyarrow."""

import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gpucat.export.spelling import line_makers
from gpucat.readers.files import unpack
from gpucat.readers.files.blocks import BlockParser
from gpucat.readers.files.compiled.parsing import parse
from gpucat.readers.files.compiled.scanning import end_of_regular_rows
from gpucat.readers.files.records import split_records

# Long values that differ late, or only in length, test the comparison behind the hash.
VALUES = st.text('ab,"\r\né =-', max_size=9) | st.builds(
    lambda n, end: "x" * n + end,
    st.sampled_from([6, 7, 8, 31, 32, 33, 64, 100]),
    st.text("xy", max_size=2),
)


def spelled(value, always):
    needs_quotes = always or not set(value).isdisjoint(',"\r\n')
    return '"' + value.replace('"', '""') + '"' if needs_quotes else value


@given(
    rows=st.lists(st.lists(st.tuples(VALUES, st.booleans()), min_size=3, max_size=3), min_size=1),
    ending=st.sampled_from(["\n", "\r\n", "\r", "\n\n"]),
    is_ended=st.booleans(),
)
def test_regular_text_is_split_as_the_definition_splits_it(rows, ending, is_ended):
    text = ending.join(",".join(spelled(*cell) for cell in row) for row in rows) + ending * is_ended
    assert end_of_regular_rows(text.encode(), ",") == len(text.encode())
    columns = parse([text.encode()], ",", 3, len(rows))
    found = [list(row) for row in zip(*(column.to_pylist() for column in columns), strict=True)]
    assert found == [[value for value, _ in row] for row in rows]
    assert found == [r.fields for r in split_records(text, ",") if len(r.fields) == 3]


@given(lead=st.integers(55, 66), text=st.text('a,"\n\r', max_size=14))
def test_irregular_quotes_are_found_as_numpy_finds_them(lead, text):
    data = b"," * lead + text.encode()
    expected = BlockParser(None, ",", ["a", "b"], True)._end_of_regular_rows(data)
    assert end_of_regular_rows(data, ",") == expected


@pytest.mark.parametrize("text", ["a,b\nc\n", "a,b\nc,d,e\n", "a,b\n \n", "a,b,"])
def test_a_row_of_another_length_is_left_to_the_slow_path(text):
    assert parse([text.encode()], ",", 2, 3) is None


def test_the_table_of_values_grows():
    values = [f"{n}" if n % 2 else f"customer number {n}" for n in range(50_000)]
    first, second = parse([f"{value},same\n".encode() for value in values * 2], ",", 2, 100_000)
    assert (first.to_pylist(), len(first.dictionary)) == (values * 2, 50_000)
    assert second.dictionary.to_pylist() == ["same"]


def test_runs_of_blocks_lose_no_row_round_an_odd_one(each_kernel, save, read, monkeypatch):
    monkeypatch.setattr(unpack, "CHUNK_BYTES", 2000)
    rows = [[f"r{n}", f"v{n % 7}"] for n in range(9000)]
    rows[4000][1] = '5" disk'
    lines = ["name,kind", *map(",".join, rows)]
    lines.insert(7000, " ")
    assert read(save("\n".join(lines))).rows == rows


@given(st.lists(st.tuples(VALUES | st.none(), st.integers(-3, 2**40) | st.none()), min_size=1))
def test_lines_are_written_as_pyarrow_writes_them(rows):
    texts, numbers = zip(*rows, strict=True)
    text = pa.array(["skipped", *texts], pa.string())
    columns = [text[1:], pa.array(numbers, pa.int64()), text.dictionary_encode()[1:]]
    columns.append(pa.array(np.arange(len(rows)) / 4))
    slow, fast = (
        b"".join(bytes(make()) for make in line_makers(columns, ",", compiled))
        for compiled in (False, True)
    )
    assert fast == slow
    assert len(list(split_records(fast.decode(), ","))) == len(rows)


@pytest.mark.parametrize(
    ("odd", "read_as"),
    [("NA", None), ("", None), ("?", None), (" a", "a"), ("a\t", "a"), ("a\xa0", "a"), ("N", "N")],
)
def test_one_odd_value_among_many_is_cleaned(save, read, odd, read_as):
    values = [f"{number}.5" for number in range(600)]
    text = "".join(f"x,{value}\n" for value in ["value", *values, odd])
    found = read(save(text), header=True).rows
    assert [row[1] for row in found] == [*values, read_as]
