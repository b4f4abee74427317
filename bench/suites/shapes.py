"""Other shapes of table, so that the speed does not belong to one."""

from collections.abc import Callable
from functools import partial

from bench import tables
from bench.results import speed_target
from bench.run import Run
from bench.sides import CAO, KMODES_PEERS, SEARCH


def shape(
    run: Run, make: Callable[[int], tables.Table], rows: int, k: int = 10, lead: float | None = 10
) -> None:
    found = run.compare(make(run.rows(rows)), k, [CAO, SEARCH, *KMODES_PEERS])
    for ours in (CAO, SEARCH):
        run.judge(speed_target(found[ours], [found[side] for side in KMODES_PEERS], tuned=lead))


def _planted(k: int, rows: int, lead: float | None) -> Callable[[Run], None]:
    return partial(shape, make=partial(tables.census, planted=k), rows=rows, k=k, lead=lead)


CASES = {
    "connect4": partial(shape, make=tables.connect4, rows=680_000, k=3),
    "text": partial(shape, make=tables.text, rows=1_000_000),
    "k2": _planted(2, 500_000, lead=None),
    "k100": _planted(100, 500_000, lead=10),
    "k300": _planted(300, 100_000, lead=None),
    "columns": partial(shape, make=tables.many_columns, rows=50_000),
    "categories": partial(shape, make=tables.many_categories, rows=500_000),
}
