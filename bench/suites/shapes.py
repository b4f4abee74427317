"""Other shapes of table, so that the speed does not belong to one."""

from collections.abc import Callable
from functools import partial

from bench import tables
from bench.results import speed_target
from bench.run import Run
from bench.sides import CAO, DEFAULT, FASTER_KMODES, KLUSTER_FUDGE, KMODES_PEERS, SEARCH


def shape(
    run: Run, make: Callable[..., tables.Table], rows: int, k: int = 10, lead: float | None = 10,
    cao_bounds: tuple[float, float] | None = None,
) -> None:  # fmt: skip
    table = make(run.rows(rows), seed=run.options.seed)
    found = run.compare(table, k, [CAO, SEARCH, *KMODES_PEERS])
    peers, (target, goal) = [found[side] for side in KMODES_PEERS], cao_bounds or (None, lead)
    run.judge(speed_target(found[CAO], peers, target=target, goal=goal))
    run.judge(speed_target(found[SEARCH], peers, goal=lead))


def real_census(run: Run) -> None:
    """Without kmodes, which would only run into the time limit."""
    table, peers = (
        tables.census_income(run.rows(tables.TEN_INCOME_ROWS)),
        [FASTER_KMODES, KLUSTER_FUDGE],
    )
    found = run.compare(table, 10, [CAO, DEFAULT, *peers])
    run.judge(speed_target(found[CAO], [found[side] for side in peers], goal=10))


def _planted(k: int, rows: int, lead: float | None) -> Callable[[Run], None]:
    return partial(shape, make=partial(tables.census, planted=k), rows=rows, k=k, lead=lead)


CASES = {
    "connect4": partial(shape, make=lambda rows, seed: tables.connect4(rows), rows=680_000, k=3),
    "real-census": real_census,
    "text": partial(shape, make=tables.text, rows=1_000_000),
    "k2": _planted(2, 500_000, lead=None),
    "k100": _planted(100, 500_000, lead=10),
    "k300": _planted(300, 100_000, lead=None),
    "columns": partial(shape, make=tables.many_columns, rows=50_000, cao_bounds=(15, 30)),
    "categories": partial(shape, make=tables.many_categories, rows=500_000),
}
