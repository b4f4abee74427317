"""`python -m simulator [--gpus N] [--trace] -m MODULE ...`: run a module on simulated GPUs."""

import argparse
import runpy
import sys

from simulator import install, machine


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m simulator")
    parser.add_argument("--gpus", type=int, default=1)
    parser.add_argument("--memory", type=float, default=16_000, help="of each GPU, in MB")
    parser.add_argument("--trace", action="store_true", help="print each launch, copy and wait")
    parser.add_argument("-m", dest="words", nargs=argparse.REMAINDER, required=True)
    given = parser.parse_args()

    install()
    machine.plug_in(given.gpus, int(given.memory * 1e6))
    sys.argv = given.words
    try:
        runpy.run_module(given.words[0], run_name="__main__", alter_sys=True)
    finally:
        for event in machine.trace if given.trace else ():
            print(*event[:-1], sep="\t", file=sys.stderr)
        print(machine.counts(), "on GPUs", sorted(machine.contexts), file=sys.stderr)


if __name__ == "__main__":
    main()
