"""The headline figures, on a table of the shape of US Census 1990."""

from functools import partial

from bench import tables
from bench.isolation import in_fresh_process
from bench.results import Target, duration, print_table, ratio_target, speed_target
from bench.run import Run
from bench.sides import CAO, DEFAULT, FASTER_KMODES, KMEANS, KMODES, KMODES_PEERS, NDM, STEPMIX
from bench.sweeps import read_floor, rule_times, sweep_times
from gpucat.threads import usable_cores

K, LEAST_ARI = 10, 0.95


def fits(run: Run) -> None:
    table = _census(run)
    found = run.compare(table, K, [CAO, *KMODES_PEERS, NDM, KMEANS])
    run.judge(speed_target(found[CAO], [found[FASTER_KMODES]], target=80, goal=150))
    run.judge(speed_target(found[NDM], [found[KMEANS]], target=300, goal=600, objective="inertia"))
    for fit in (found[CAO], found[NDM]):
        share = None if fit.extra_bytes is None else fit.extra_bytes / fit.input_bytes
        name = f"{fit.side}: memory against the input"
        note = "" if fit.problem else f"cost {fit.cost:,.0f}"
        run.judge(Target(name, share, 0.6, 0.4, at_most=True, note=note))
    if (cold := found[NDM].cold_seconds) is not None:
        first_ever = run.first_ever_fit(table, K, NDM)
        run.keep(first_ever_seconds=first_ever)
        wait = partial(Target, at_most=True, unit=" s", note="beyond a warm fit")
        run.judge(wait("wait of the first fit ever", first_ever - found[NDM].seconds, goal=15))
        run.judge(wait("wait of a later process", cold - found[NDM].seconds, goal=1))


def default(run: Run) -> None:
    table = _census(run)
    fit = run.compare(table, K, [DEFAULT])[DEFAULT]
    floor, name = _read_floor(run, table), f"{DEFAULT}: against the read floor"
    print(f"- The read floor is {duration(floor)}.")
    bounds = {"target": 40, "goal": 15, "at_most": True}
    if fit.problem:
        run.judge(Target(name, None, **bounds))
        return
    reached = {"note": f"ARI {fit.ari:.3f}", "is_good_enough": fit.ari >= LEAST_ARI}
    run.judge(ratio_target(name, fit.times, [floor], **bounds, **reached))


def sweeps(run: Run) -> None:
    table, cores = _census(run), usable_cores()
    codes, floor = run.save(table), _read_floor(run, table)
    rows = []
    for side, objective, target, goal in ((CAO, "cost", 4, 2), (NDM, "inertia", None, None)):
        times = {}
        for threads in sorted({1, min(2, cores), cores}):
            job = {
                "side": side,
                "codes": codes,
                "k": K,
                "n_jobs": threads,
                "repeats": run.options.repeats,
            }
            times[threads] = found = in_fresh_process(sweep_times, job, run.folder)
            run.keep(side=side, threads=threads, **found)
            durations = [duration(found[name]) for name in ("full", "averaged", "fit")]
            rows.append([side, str(threads), str(found["sweeps"]), *durations])
        on_all = times[cores]
        against_floor = partial(
            ratio_target, below=[floor], at_most=True, note=f"{objective} {on_all[objective]:,.0f}"
        )
        run.judge(against_floor(f"{side}: full sweep against the read floor", [on_all["full"]]))
        name = f"{side}: mean sweep against the read floor"
        run.judge(against_floor(name, on_all["means"], target=target, goal=goal))
        gain = times[1]["averaged"] / times[2]["averaged"] if cores > 1 else None
        run.judge(Target(f"{side}: mean sweep, two threads against one", gain, goal=1.7))
    header = ["side", "threads", "sweeps", "full sweep", "mean sweep of the fit", "whole fit"]
    print_table(f"{run.case}: {table}, k = {K}; read floor {duration(floor)}", header, rows)


def rules(run: Run) -> None:
    """A full sweep of each method, and how a sweep grows with the table and with k."""
    table = _census(run)
    job = {"codes": run.save(table), "k": K, "repeats": run.options.repeats}
    found = in_fresh_process(rule_times, job, run.folder)
    run.keep(table=str(table), **found)
    base, rows = found["hard"]["mkm_ndm"], []
    for kind, most in (("hard", 1.5), ("soft", 8)):
        rows += [[name, duration(t), f"{t / base:.2f}x"] for name, t in found[kind].items()]
        ratio = max(found[kind].values()) / base
        run.judge(Target(f"slowest {kind} sweep against mkm_ndm's", ratio, most, at_most=True))
    print_table(f"{run.case}: {table}, k = {K}", ["method", "full sweep", "ratio"], rows)
    rows = [[name, *map(duration, times)] for name, times in found["growth"].items()]
    print_table("A full mkm_ndm sweep as it grows", ["in", "a quarter", "half", "whole"], rows)


def slow_peers(run: Run) -> None:
    """The first rows alone, for the peers that would need many minutes for all."""
    run.compare(_census(run, 50_000), K, [CAO, KMODES, NDM, STEPMIX])


def _census(run: Run, rows: int = tables.CENSUS_ROWS) -> tables.Table:
    return tables.census(run.rows(rows), seed=run.options.seed)


def _read_floor(run: Run, table: tables.Table) -> float:
    floor = in_fresh_process(read_floor, {"codes": run.save(table)}, run.folder)["seconds"]
    run.keep(table=str(table), read_floor=floor)
    return floor


CASES = {
    "fits": fits,
    "default": default,
    "sweeps": sweeps,
    "rules": rules,
    "slow-peers": slow_peers,
}
