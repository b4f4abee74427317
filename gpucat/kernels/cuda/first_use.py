"""Before the fused kernels are trusted on a GPU, each must agree with the portable sweep there.

Every fit of a new process pays for this, so it is a few hundred rows and one wait.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from operator import attrgetter
from threading import Lock
from typing import Any, NamedTuple

import numpy as np

from gpucat.arrays import HOST, Device, HostArray, is_out_of_memory
from gpucat.codebook.encoded import Rows
from gpucat.codebook.layout import Layout
from gpucat.device import import_cupy
from gpucat.gpu_module import GpuModule
from gpucat.kernels.agreement import SOFT_TOLERANCE, best_as_array, require_agreement
from gpucat.kernels.chunk import Chunk
from gpucat.kernels.cost_table import CostTable, Totals
from gpucat.kernels.cost_terms import CostTerms
from gpucat.kernels.cpu import CPU_KERNELS
from gpucat.kernels.cuda.fused import FusedChunk
from gpucat.kernels.cuda.launch import queue_tally, source
from gpucat.kernels.cuda.loading import FusedKernel
from gpucat.kernels.cuda.screening import queue_screening
from gpucat.kernels.cuda.transfers import Queued, results_of
from gpucat.kernels.portable import PortableKernel
from gpucat.kernels.screen import Screen

_N_ROWS = 300
_lock = Lock()


class _Trial(NamedTuple):
    name: str
    queued: Queued[Any]
    expected: Any
    as_array: Any = np.asarray
    tolerance: float = 0.0


def proven_module(device: Device) -> GpuModule:
    """Raises unless the kernels compile, and give the right results on this GPU."""
    with _lock:  # or each thread that reads a batch would compile them
        outcome = outcome_on(device)
    if isinstance(outcome, Exception):
        raise outcome.with_traceback(None)
    return outcome


@cache
def outcome_on(device: Device) -> GpuModule | Exception:
    """A failure is remembered too, unless it was for want of memory."""
    try:
        return _checked_module(device)
    except Exception as error:
        if is_out_of_memory(error):
            raise
        return error


def _checked_module(device: Device) -> GpuModule:
    CPU_KERNELS.load()  # they pack the rows
    with device.active():
        module = GpuModule.compile(source(), device)
        # Each block goes round its loop, and the wide column's counts overflow shared memory.
        trials = list(_trials(replace(module, threads=64, most_blocks=2, shared_bytes=2**13)))
        for trial, found in zip(trials, results_of([t.queued for t in trials]), strict=True):
            values, expected = map(trial.as_array, (found, trial.expected))
            require_agreement(trial.name, values, expected, trial.tolerance)
    return module


def _trials(module: GpuModule) -> Iterator[_Trial]:
    rng = np.random.default_rng(0)
    chunk, reference, _ = _chunks(module, [3, 2, 20, 1], None, HOST)
    table = CostTable(rng.integers(5, size=(13, chunk.layout.n_slots)) / 7)  # full of ties
    yield _sweep("hard counts", chunk, reference, table)
    yield _Trial("labels", Queued(chunk.labels(table), np.asarray), reference.labels(table))
    yield _sweep("fuzzy counts", chunk, reference, CostTable(table.costs[:4], fuzziness=1.3))

    weights = rng.integers(8, size=_N_ROWS) / 4
    chunk, reference, ids = _chunks(module, [4, 260, 2], weights, module.device)
    layout, rows = chunk.layout, slice(0, _N_ROWS)
    table = CostTable(rng.integers(5, size=(3, layout.n_slots)) / 8)
    yield _sweep("weighted counts", chunk, reference, table)
    yield _sweep("softmax totals", chunk, reference, replace(table, softmax=True))
    yield _screening(chunk, reference, table)
    yield _Trial(
        "squared distances", Queued(chunk.number_costs(table.costs[:, :2], rows), np.asarray),
        reference.number_costs(table.costs[:, :2], rows),
    )  # fmt: skip
    chunk.numbers = reference.numbers = None  # CuPy would compile a kernel to fetch a row's
    costs, expected = chunk.category_costs(table, rows), reference.category_costs(table, rows)
    yield _Trial("costs", Queued(costs, np.asarray), expected)
    yield _Trial(
        "counts of shares", chunk.queue_count_shares([(rows, costs[:1])], 1),
        reference.count_shares([(rows, expected[:1])], 1),
    )  # fmt: skip
    yield _Trial(
        "farthest rows", chunk.queue_farthest_row(costs[1], 1, table.costs.__getitem__),
        reference.farthest_row(expected[1], 1, table.costs.__getitem__), best_as_array,
    )  # fmt: skip
    some = np.array([_N_ROWS - 1, 0])
    yield _Trial("codes", chunk.queue_codes_at(some), reference.codes_at(some))
    tallies = queue_tally(module, ids, layout.starts, layout.n_slots, weights)
    yield _Trial("tallies", Queued(tallies, np.asarray), reference.count_all())


def _chunks(
    module: GpuModule, sizes: list[int], weights: HostArray | None, home: Device
) -> tuple[FusedChunk, Chunk, Any]:
    """The same rows under both kernels, and their ids. Those are packed at `home`."""
    layout = Layout(sizes)
    codes = np.random.default_rng(1).integers(layout.widths, size=(_N_ROWS, len(sizes)))
    codes[0] = sizes
    ids, n_codes = home.put(codes.astype(np.int16)), max(sizes) + 1
    kernel = FusedKernel(module, layout, layout.widths, module.device, _N_ROWS)
    kernel.memory.keeps_all = True
    numbers = np.where(codes[:, :2] == 1, np.nan, codes[:, :2] / 3)
    chunk = kernel.load(Rows(ids, numbers).as_encoded(n_codes, weights))
    chunk.move_row_values(module.device)
    portable = PortableKernel(layout, layout.widths, HOST, _N_ROWS)
    return chunk, portable.load(Rows(codes, numbers).as_encoded(n_codes, weights)), ids


def _sweep(name: str, chunk: FusedChunk, reference: Chunk, table: CostTable) -> _Trial:
    queued, expected = chunk.queue_sweep(table), reference.sweep(table)
    if table.is_hard:
        return _Trial(name, queued, expected, attrgetter("counts"))
    return _Trial(name, queued, expected, _with_entropy, SOFT_TOLERANCE)


def _screening(chunk: FusedChunk, reference: Chunk, like: CostTable) -> _Trial:
    table = replace(like, terms=CostTerms(-80 * like.costs, whole=np.round(2 * like.costs)))
    screen, labels = Screen.of(table, chunk.layout), import_cupy().empty(_N_ROWS, np.int32)
    queue_screening(chunk, table, labels)
    may_win = screen.candidates(reference.category_costs(screen.table, slice(0, _N_ROWS)), HOST)
    expected = np.where(may_win.sum(axis=0) == 1, may_win.argmax(axis=0), -1)
    return _Trial("screened labels", Queued(labels, np.asarray), expected)


def _with_entropy(totals: Totals) -> HostArray:
    return np.append(totals.counts, totals.other_cost)
