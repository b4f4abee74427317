"""One run of the benchmark: what a case can ask for, and what is kept of it."""

import sys
import tempfile
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
from sklearn.metrics import adjusted_rand_score

from bench.fits import cold_fit, warm_fits
from bench.isolation import NoResultError, in_fresh_process
from bench.objective import objectives
from bench.results import Fit, Target, duration, print_table
from bench.sides import SIDES
from bench.tables import Table


@dataclass(frozen=True)
class Options:
    rows: int | None
    repeats: int
    peers: tuple[str, ...]
    time_limit: int
    cold: bool
    seed: int = 0


Judge = Callable[[Table, np.ndarray], tuple[np.ndarray, dict[str, float]]]


def by_labels(table: Table, labels: np.ndarray) -> tuple[np.ndarray, dict[str, float]]:
    """A judge turns what a side returned into its labels and its objectives."""
    return labels, objectives(table.codes, labels)


class Run:
    def __init__(self, options: Options, folder: Path) -> None:
        self.options, self.folder = options, folder
        self.case = ""
        self.has_failed = False
        self._measurements: list[dict[str, Any]] = []
        self._targets: list[tuple[str, Target]] = []

    def do(self, name: str, case: "Case") -> None:
        self.case = name
        try:
            case(self)
        except NoResultError as error:
            self.has_failed = True
            print(f"\n{name}: {error}")
            self.keep(problem=str(error))

    def rows(self, full_size: int) -> int:
        return min(full_size, self.options.rows or full_size)

    def compare(
        self, table: Table, k: int, sides: Sequence[str], judge: Judge = by_labels
    ) -> dict[str, Fit]:
        """Fit the table with each side, and print the results."""
        job = self._job(table, k)
        fits = {side: self._fit(side, table, job, judge) for side in sides}
        shown = [fit for fit in fits.values() if self._is_chosen(fit.side)]
        header = ["side", "time", "cold", "memory", "cost", "inertia", "ARI"]
        rows = [_cells(fit) for fit in shown if not fit.problem]
        print_table(f"{self.case}: {table}, k = {k}", header, rows)
        for fit in shown:
            if fit.problem:
                print(f"- {fit.side}: {fit.problem}", flush=True)
        self.keep(table=str(table), k=k, fits=[asdict(fit) for fit in shown])
        return fits

    def first_ever_fit(self, table: Table, k: int, side: str) -> float:
        """The seconds of a cold call that finds no compiled code on disk."""
        folder = tempfile.mkdtemp(dir=self.folder)
        empty = {"GPUCAT_CACHE_DIR": folder}
        job = {"side": side, **self._job(table, k)}
        return in_fresh_process(cold_fit, job, self.folder, empty)["seconds"]

    def save(self, table: Table) -> str:
        """Put the codes where a fresh process can load them."""
        np.save(path := self.folder / "codes.npy", table.codes)
        return str(path)

    def keep(self, **figures: Any) -> None:
        self._measurements.append({"case": self.case, **figures})

    def judge(self, target: Target) -> None:
        self._targets.append((self.case, target))

    def print_targets(self) -> None:
        rows = [
            [case, t.name, t.figure, t.range, t.verdict(t.target), t.verdict(t.goal), t.note]
            for case, t in self._targets
        ]
        cut = " (set for full tables, but --rows cut these)" if self.options.rows else ""
        if rows:
            header = ["case", "figure", "measured", "range", "target", "goal", "note"]
            print_table(f"Targets{cut}", header, rows)

    def record(self) -> dict[str, Any]:
        targets = [
            {"case": case, **asdict(t), "verdicts": [t.verdict(t.target), t.verdict(t.goal)]}
            for case, t in self._targets
        ]
        return {
            "options": asdict(self.options),
            "measurements": self._measurements,
            "targets": targets,
        }

    def obstacle(self, side: str) -> str | None:
        """Why a side cannot run, if it cannot."""
        if not self._is_chosen(side):
            return "not chosen"
        if find_spec(SIDES[side].modules[0].partition(".")[0]) is None:
            return "not installed: pip install -r bench/requirements.txt"
        return None

    def _is_chosen(self, side: str) -> bool:
        return SIDES[side].is_ours or SIDES[side].package in self.options.peers

    def _job(self, table: Table, k: int) -> dict[str, Any]:
        limit = self.options.time_limit
        return {"codes": self.save(table), "as_text": table.as_text, "k": k, "time_limit": limit}

    def _fit(self, side: str, table: Table, job: dict[str, Any], judge: Judge) -> Fit:
        if obstacle := self.obstacle(side):
            return Fit(side, obstacle)
        print(f"{self.case}: running {side}", file=sys.stderr, flush=True)
        job, labels_path = {"side": side, **job}, str(self.folder / "labels.npy")
        warm_job = {**job, "repeats": self.options.repeats, "labels": labels_path}
        try:
            measured = in_fresh_process(warm_fits, warm_job, self.folder)
        except NoResultError as error:
            self.has_failed |= SIDES[side].is_ours
            return Fit(side, str(error))
        labels, figures = judge(table, np.load(labels_path))
        measured |= {**figures, "n_clusters": len(np.unique(labels))}
        fit = Fit(side, ari=adjusted_rand_score(table.truth, labels), **measured)
        if self.options.cold:
            # It comes second, so that every side finds its compiled code on disk.
            try:
                fit.cold_seconds = in_fresh_process(cold_fit, job, self.folder)["seconds"]
            except NoResultError as error:
                self.has_failed |= SIDES[side].is_ours
                print(f"{self.case}: the cold call of {side} {error}")
        return fit


Case = Callable[[Run], None]


def _cells(fit: Fit) -> list[str]:
    extra = "" if fit.extra_bytes is None else f"{fit.extra_bytes / 1e6:,.0f} MB"
    inertia = "" if fit.inertia is None else f"{fit.inertia:,.1f}"
    figures = f"{fit.cost:,.0f}", inertia, f"{fit.ari:.2f}"
    return [fit.side, duration(fit.seconds), duration(fit.cold_seconds), extra, *figures]
