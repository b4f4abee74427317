import re


def test_the_demo_reads_as_words_and_times_a_synthetic_table(gpucat_command):
    done = gpucat_command("demo --rows 2000")
    assert (done.status, done.err) == (0, "")
    sizes = re.findall(r"Cluster \d: ([\d,]+) rows", done.out)
    assert sum(int(size.replace(",", "")) for size in sizes) == 8124
    assert "odor = foul" in done.out
    assert "CC BY 4.0" in done.out
    assert "synthetic census: 2,000 rows, 68 columns" in done.out
    assert len(re.findall(r"\d s on cpu", done.out)) == 2
