"""Small tables, where fixed costs decide."""

from bench import tables
from bench.results import Fit, Target, speed_target
from bench.run import Run
from bench.sides import CAO, DEFAULT, KLUSTER_FUDGE, KMODES_PEERS, KMODES_RANDOM, SEARCH

K = 4


def few_rows(run: Run) -> None:
    found = _compare(run, 500)
    peers = [found[side] for side in KMODES_PEERS]
    run.judge(speed_target(found[CAO], peers, goal=1, allowance=None))
    ours, peer = found[DEFAULT], found[KMODES_RANDOM]
    run.judge(speed_target(found[SEARCH], [peer], target=1))
    # The default method lowers another objective than k-modes does.
    run.judge(speed_target(ours, [peer], target=1, allowance=None))
    loads = None if ours.problem else float(ours.loaded_compiler)
    run.judge(Target(f"{DEFAULT}: loads a compiler", loads, target=0, at_most=True, unit=""))


def mushroom(run: Run) -> None:
    found = _compare(run, 8124)
    run.judge(speed_target(found[CAO], [found[KLUSTER_FUDGE]], target=1.2, goal=3, allowance=None))


def _compare(run: Run, rows: int) -> dict[str, Fit]:
    sides = [CAO, *KMODES_PEERS, DEFAULT, SEARCH, KMODES_RANDOM]
    return run.compare(tables.mushroom(run.rows(rows)), K, sides)


CASES = {"500-rows": few_rows, "mushroom": mushroom}
