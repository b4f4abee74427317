"""What the GPU path asks of a GPU, which can be counted without one."""

from typing import Any

import simulator
from bench import gpu_counts, machine_code
from bench.isolation import in_fresh_process
from bench.results import Target, print_table
from bench.run import Run

_FIGURES = ("launches", "waits", "modules")


def counts(run: Run) -> None:
    if obstacle := simulator.obstacle():
        print(f"\n{run.case}: not measured: {obstacle}")
        return
    n_rows, rows = run.rows(gpu_counts.N_ROWS), []
    for name, case in gpu_counts.CASES.items():
        found = in_fresh_process(count_first_use, {"name": name, "n_rows": n_rows}, run.folder)
        run.keep(name=name, **found)
        rows.append([
            name, *(f"{found[figure]} ({getattr(case, figure)})" for figure in _FIGURES),
            *(f"{found[way] / found['table bytes']:.2f}" for way in ("bytes up", "bytes back")),
            ",".join(map(str, found["GPUs"])), "yes" if found["same labels"] else "NO",
            ", ".join(gpu_counts.over_budget(name, found)) or "none",
        ])  # fmt: skip
        run.has_failed |= not found["same labels"]
    header = ["case", *_FIGURES, "up", "back", "GPUs", "the CPU's labels", "over budget"]
    title = f"{n_rows:,} census-like rows on simulated GPUs. Budgets are in brackets"
    print_table(f"{run.case}: {title}; copies are in tables of one byte a cell", header, rows)


def count_first_use(name: str, n_rows: int) -> dict[str, Any]:
    simulator.install()
    simulator.machine.plug_in(2)
    return gpu_counts.count(name, n_rows)


def instructions(run: Run) -> None:
    if obstacle := simulator.obstacle():
        print(f"\n{run.case}: not measured: {obstacle}")
        return
    found = in_fresh_process(machine_code.by_architecture, {}, run.folder)
    run.keep(architectures=found)
    rows = [
        [name, str(own["registers"]), str(own["local bytes"]), f"{own['per cell']:.1f}"]
        if own["per cell"]
        else [name, str(own["registers"]), str(own["local bytes"]), "not read"]
        for name, own in found.items()
    ]
    header = ["architecture", "most registers", "spilled bytes", "instructions per cell"]
    print_table(f"{run.case}: all kernels; and the hard sweep of the census, k = 10", header, rows)
    most = max(own["per cell"] or 0 for own in found.values())
    limit = machine_code.MOST_INSTRUCTIONS_PER_CELL
    run.judge(Target("instructions per cell", most, limit, at_most=True, unit="", digits=1))


CASES = {"gpu-counts": counts, "gpu-instructions": instructions}
