import pyarrow as pa
import pyarrow.parquet as pq

from gpucat import progress


def test_a_glob_is_read_in_natural_order_and_matched_by_name(save, read):
    save("a,b\n5,6\n", "part-10.csv")
    save("b;a\n4;3\n", "part-2.csv")
    save("a,b\n1,2\n", "part-1.csv")
    save("a,b\n", "part-3.csv")
    got = read("part-*.csv")
    assert got.rows == [["1", "2"], ["3", "4"], ["5", "6"]]
    assert got.notes == "part-2.csv: Values are separated by semicolons."


def test_a_name_that_looks_like_a_pattern(save, read):
    assert read(save("a,b\n1,2\n", "t[1].csv")).rows == [["1", "2"]]


def test_files_without_headers(save, read):
    names = [save("y,u\ny,v\nn,u\n", "1.csv"), save("n,w\n", "2.csv")]
    assert read(names).rows == [["y", "u"], ["y", "v"], ["n", "u"], ["n", "w"]]


def test_files_whose_columns_differ(save, refusal):
    first = save("a,b\n1,2\n", "1.csv")
    assert "2.csv has other columns than 1.csv: it lacks 'b' and adds 'c'" in refusal(
        [first, save("a,c\n1,2\n", "2.csv")]
    )
    bare = save("1,2\n1,2\n", "3.csv")
    assert "1.csv has a header, but 3.csv seems to have none" in refusal([first, bare])
    assert "1.csv has a header, but 3.csv seems to have none" in refusal([bare, first])


def test_parquet_types_are_widened_or_refused(read, refusal):
    kinds = {"small": pa.array([1], pa.int8()), "big": [999], "null": [None], "text": ["x"]}
    for name, values in kinds.items():
        pq.write_table(pa.table({"n": values}), name)
    assert read(["small", "null", "big"]).rows == [[1], [None], [999]]
    assert "'n' is int8 in small but string in text" in refusal(["small", "text"])


def test_progress_rises_to_one(save, read, small_chunks):
    names = [save("a,b\n" + "1,2\n" * 99, name) for name in ("1.csv", "2.csv")]
    shares = []
    with progress.listening(lambda _, share: shares.append(share)):
        read(names)
    assert shares == sorted(shares)
    assert (shares[0], shares[-1]) == (0, 1)
