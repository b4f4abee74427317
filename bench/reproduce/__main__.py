"""Rerun the papers' experiments, and rewrite the tables and plots in the docs."""

import argparse
import os
import shutil
from collections.abc import Sequence
from pathlib import Path
from time import perf_counter

from bench.reproduce import (
    between_cluster,
    initialisation,
    methods,
    nfkm,
    representatives,
    weighting,
)
from bench.reproduce.page import Page
from bench.reproduce.study import Study

ROOT = Path(__file__).parents[2]
SCRIPTS = {
    script.__name__.rpartition(".")[2]: script
    for script in (representatives, between_cluster, nfkm, weighting, initialisation, methods)
}
PARTS = ("quality", "scaling")


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser("python -m bench.reproduce", description=__doc__)
    parser.add_argument("paper", nargs="?", choices=SCRIPTS, help="default: all")
    parser.add_argument("--only", choices=PARTS, help="scaling needs an idle machine")
    parser.add_argument("--quick", action="store_true", help="a slice, which leaves docs/ alone")
    parser.add_argument("--jobs", type=int, default=-1, help="processes (default: every core)")
    parser.add_argument("--output", type=Path, help="a folder for the pages, in place of docs/")
    options = parser.parse_args(arguments)

    docs, study = ROOT / "docs", Study(options.quick, options.jobs)
    folder = options.output or (ROOT / "bench/results/reproduce" if options.quick else docs)
    folder.mkdir(parents=True, exist_ok=True)
    for name in [options.paper] if options.paper else SCRIPTS:
        page = Page(folder / ("methods.md" if name == "methods" else "papers.md"))
        if not page.path.exists():
            shutil.copy(docs / page.path.name, page.path)
        for part in [options.only] if options.only else PARTS:
            if experiment := getattr(SCRIPTS[name], part, None):
                start = perf_counter()
                experiment(study, page)
                print(f"\n{name}, {part}: {perf_counter() - start:.0f} s", flush=True)
    print(f"\nThe pages and plots are in {folder}")


if __name__ == "__main__":
    # Thousands of small fits repay loading the compiled kernels, which one fit does not.
    os.environ.setdefault("GPUCAT_KERNEL", "compiled")
    main()
