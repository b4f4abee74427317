"""`python -m bench [SUITE ...]`."""

import argparse
import json
import pkgutil
import sys
import tempfile
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from importlib import import_module
from pathlib import Path

from bench import machine, suites
from bench.run import Case, Options, Run
from bench.sides import PEERS


def main(arguments: Sequence[str] | None = None) -> int:
    """Returns 1 if gpucat itself gave no result somewhere. A missed target is only reported."""
    known = {
        module.name: import_module(f"bench.suites.{module.name}").CASES
        for module in pkgutil.iter_modules(suites.__path__)
    }
    parser = _parser(known)
    given = parser.parse_args(arguments)
    for suite in set(given.suites).difference(known):
        parser.error(f"there is no suite {suite!r}; choose from {', '.join(known)}")
    cases = {name: case for suite in given.suites or known for name, case in known[suite].items()}
    for name in set(given.cases).difference(cases):
        parser.error(f"there is no case {name!r} here; choose from {', '.join(cases)}")
    peers = tuple(name for name in given.peers if name != "none")
    options = Options(given.rows, given.repeats, peers, given.time_limit, given.cold, given.seed)
    started = datetime.now(UTC)
    path = given.json or Path(__file__).parent / "results" / f"{started:%Y%m%d-%H%M%S}.json"
    path.parent.mkdir(parents=True, exist_ok=True)

    about = machine.describe()
    print(machine.as_text(about))
    print(f"Times are medians of {options.repeats}. Memory is the peak beyond the input.")
    with tempfile.TemporaryDirectory(prefix="gpucat-bench-") as folder:
        run = Run(options, Path(folder))
        try:
            for name in given.cases or cases:
                run.do(name, cases[name])
        finally:  # An interrupted run keeps what it has measured.
            run.print_targets()
            record = {"started": started.isoformat(), "machine": about, **run.record()}
            path.write_text(json.dumps(record, indent=2) + "\n", encoding="utf-8")
            print(f"\nSaved as {path}")
    return int(run.has_failed)


def _parser(known: Mapping[str, Mapping[str, Case]]) -> argparse.ArgumentParser:
    listed = "\n".join(f"  {suite}: {' '.join(cases)}" for suite, cases in known.items())
    parser = argparse.ArgumentParser(
        prog="python -m bench",
        epilog=f"suites and their cases:\n{listed}\n\npeers: {' '.join(PEERS)}",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    add = parser.add_argument
    add("suites", nargs="*", metavar="SUITE", help="every suite if none is named")
    add("--cases", nargs="+", default=[], metavar="CASE", help="run only these cases")
    add(
        "--peers", nargs="+", default=list(PEERS), choices=[*PEERS, "none"], metavar="PEER",
        help="run only these peers, or none",
    )  # fmt: skip
    add("--rows", type=_positive, metavar="N", help="cut every table to at most N rows")
    add("--repeats", type=_positive, default=3, metavar="R", help="timed calls (default 3)")
    add(
        "--time-limit", type=_positive, default=120, metavar="S",
        help="seconds that one call of a peer may take (default 120)",
    )  # fmt: skip
    add("--seed", type=_whole, default=0, metavar="N", help="of the synthetic tables (default 0)")
    add("--no-cold", dest="cold", action="store_false", help="skip the cold first calls")
    add("--json", type=Path, metavar="FILE", help="where to save (default under bench/results/)")
    return parser


def _whole(text: str) -> int:
    if not text.isdecimal():
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number")
    return int(text)


def _positive(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number of at least 1")
    return int(text)


if __name__ == "__main__":
    sys.exit(main())
