"""The examples in README.md, docs/ and the docstrings run, and print what they say.

A page's blocks run in order, sharing their names, in a folder that holds `survey.csv` and
`docs/data`.

- A `python` block runs whole.
- In a `sh` block, each line that starts with `gpucat` runs, unless it needs a shell.
- A `text output` block is what the block before it prints, with the clusters in any order.
- A block straight after `<!-- not run -->` is skipped.
"""

import doctest
import re
import shlex
import shutil
import warnings
from importlib import import_module
from pathlib import Path
from textwrap import dedent

import numpy as np
import pytest

from gpucat.cli import main
from gpucat.errors import PreparationWarning

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
BLOCK = re.compile(r"(<!-- not run -->\s*)?^ *```([^\n]*)\n(.*?)^ *```$", re.MULTILINE | re.DOTALL)
WITH_EXAMPLES = [
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")
    for path in sorted(ROOT.glob("gpucat/**/*.py"))
    if ">>> " in path.read_text(encoding="utf-8")
]
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def write_survey():
    generator = np.random.default_rng(0)
    lines = ["id,age,region,plan,device,churned"]
    for row in range(300):
        answers = [
            options[row % 3] if generator.random() < 0.8 else generator.choice(options)
            for options in (
                ["north", "south", "west"],
                ["free", "basic", "premium"],
                ["phone", "laptop", "tablet"],
                ["yes", "no", "no"],
            )
        ]
        lines.append(",".join([str(row), str(18 + 20 * (row % 3) + row % 20), *answers]))
    Path("survey.csv").write_text("\n".join(lines) + "\n")


def run_commands(code):
    for line in code.replace("\\\n", " ").splitlines():
        words = shlex.split(line, comments=True) if line.startswith("gpucat ") else []
        if words and not {"|", "<", ">", "&&"} & set(words):
            smaller = ["--rows", "1000"] if words[1] == "demo" else []
            with pytest.raises(SystemExit) as stop:
                main([*words[1:], *smaller])
            assert stop.value.code == 0, line


def paragraphs(output):
    return sorted(re.sub(r"Cluster \d+", "Cluster", output).strip().split("\n\n"))


@each_page
def test_examples(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("gpucat.cli.timing.N_ROWS", 1000)
    write_survey()
    shutil.copytree(ROOT / "docs/data", "docs/data")
    warnings.simplefilter("ignore", PreparationWarning)
    text, names = page.read_text(encoding="utf-8"), {"__name__": "__main__"}
    for block in BLOCK.finditer(text):
        language, code = "" if block[1] else block[2], dedent(block[3])
        printed = capsys.readouterr().out
        if language == "python":
            # The blank lines make a traceback point at the page's own line.
            above = "\n" * text.count("\n", 0, block.start(3))
            exec(compile(above + code, page, "exec"), names)
        elif language in ("sh", "bash", "shell"):
            run_commands(code)
        elif language == "text output":
            assert paragraphs(printed) == paragraphs(code), printed


@pytest.mark.parametrize("module", WITH_EXAMPLES)
def test_examples_in_docstrings(module):
    failed, attempted = doctest.testmod(import_module(module), verbose=False)
    assert attempted > 0
    assert failed == 0


def prose(page):
    return BLOCK.sub("", page.read_text(encoding="utf-8"))


def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


@each_page
def test_links_lead_to_files_and_headings(page):
    for name, anchor in re.findall(r"\]\((?!\w+:)([^)#]*)#?([^)]*)", prose(page)):
        target = page.parent / name if name else page
        assert target.exists(), name
        assert not anchor or anchor in anchors(target), f"{name}#{anchor}"


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text(encoding="utf-8")
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in readme] == []
