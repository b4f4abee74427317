"""The headline figures, on a table of the shape of US Census 1990."""

from functools import partial

from bench import tables
from bench.isolation import in_fresh_process
from bench.results import Target, duration, print_table, speed_target
from bench.run import Run
from bench.sides import CAO, KMEANS, KMODES, KMODES_PEERS, NDM, STEPMIX
from bench.sweeps import read_floor, rule_times, sweep_times
from gpucat.threads import usable_cores

K = 10


def fits(run: Run) -> None:
    table = tables.census(run.rows(tables.CENSUS_ROWS))
    found = run.compare(table, K, [CAO, *KMODES_PEERS, NDM, KMEANS])
    peers = [found[side] for side in KMODES_PEERS]
    run.judge(speed_target(found[CAO], peers, first=8, tuned=25, allowance=0.001))
    run.judge(speed_target(found[NDM], [found[KMEANS]], first=20, tuned=60, objective="inertia"))
    for fit in (found[CAO], found[NDM]):
        share = None if fit.extra_bytes is None else fit.extra_bytes / fit.input_bytes
        run.judge(Target(f"{fit.side}: memory against the input", share, 2, 1, at_most=True))
    if (cold := found[NDM].cold_seconds) is not None:
        first_ever = run.first_ever_fit(table, K, NDM)
        run.keep(first_ever_seconds=first_ever)
        wait = partial(Target, at_most=True, unit=" s", note="beyond a warm fit")
        run.judge(wait("wait of the first fit ever", first_ever - found[NDM].seconds, tuned=15))
        run.judge(wait("wait of a later process", cold - found[NDM].seconds, tuned=1))


def sweeps(run: Run) -> None:
    table, cores = tables.census(run.rows(tables.CENSUS_ROWS)), usable_cores()
    codes = run.save(table)
    floor = in_fresh_process(read_floor, {"codes": codes}, run.folder)["seconds"]
    run.keep(table=str(table), read_floor=floor)
    rows = []
    for side in (CAO, NDM):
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
        full, averaged = (times[cores][name] / floor for name in ("full", "averaged"))
        run.judge(Target(f"{side}: full sweep against the floor", full, 20, 4, at_most=True))
        run.judge(Target(f"{side}: mean sweep against the floor", averaged, 20, 4, at_most=True))
        gain = times[1]["averaged"] / times[2]["averaged"] if cores > 1 else None
        run.judge(Target(f"{side}: mean sweep, two threads against one", gain, tuned=1.7))
    header = ["side", "threads", "sweeps", "full sweep", "mean sweep of the fit", "whole fit"]
    print_table(f"{run.case}: {table}, k = {K}; read floor {duration(floor)}", header, rows)


def rules(run: Run) -> None:
    """A full sweep of each method, and how a sweep grows with the table and with k."""
    table = tables.census(run.rows(tables.CENSUS_ROWS))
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
    run.compare(tables.census(run.rows(50_000)), K, [CAO, KMODES, NDM, STEPMIX])


CASES = {"fits": fits, "sweeps": sweeps, "rules": rules, "slow-peers": slow_peers}
