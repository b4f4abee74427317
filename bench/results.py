"""What was measured, and how it stands against a target."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import cycle
from statistics import median
from typing import Any


@dataclass
class Fit:
    """One side on one table. If `problem` is set, it says why there are no figures."""

    side: str
    problem: str | None = None
    times: list[float] = field(default_factory=list)
    cold_seconds: float | None = None
    extra_bytes: int | None = None
    input_bytes: int = 0
    loaded_compiler: bool = False
    cost: float = 0.0
    inertia: float | None = None
    ari: float = 0.0
    n_clusters: int = 0

    @property
    def seconds(self) -> float:
        return median(self.times)


@dataclass(frozen=True)
class Target:
    """A figure and its two bounds. No `value` means that it was not measured."""

    name: str
    value: float | None
    target: float | None = None
    goal: float | None = None  # the stricter
    at_most: bool = False
    unit: str = "x"
    note: str = ""
    is_good_enough: bool = True  # whether the objective lets the time count
    digits: int = 2
    spread: tuple[float, float] | None = None  # the lowest and highest over the repeats

    @property
    def figure(self) -> str:
        return "" if self.value is None else f"{self.value:.{self.digits}f}{self.unit}"

    @property
    def range(self) -> str:
        return " to ".join(f"{end:.{self.digits}f}" for end in self.spread or ())

    def verdict(self, bound: float | None) -> str:
        if bound is None:
            return ""
        if self.value is None:
            word = "not measured"
        else:
            within = self.value <= bound if self.at_most else self.value >= bound
            word = "met" if within and self.is_good_enough else "MISSED"
        return f"{'<=' if self.at_most else '>='} {bound:g}{self.unit}: {word}"


def ratio_target(name: str, above: Sequence[float], below: Sequence[float], **more: Any) -> Target:
    """The ratio of two medians. Its spread is that of the ratios of each repeat's pair."""
    ratios = [one / other for one, other in zip(above, cycle(below))]
    spread = (min(ratios), max(ratios)) if len(ratios) > 1 else None
    return Target(name, median(above) / median(below), spread=spread, **more)


def speed_target(
    ours: Fit,
    peers: Iterable[Fit],
    *,
    target: float | None = None,
    goal: float | None = None,
    objective: str = "cost",
    allowance: float | None = 0.0,
) -> Target:
    """Our lead over the fastest peer that finished.

    It counts only if our objective is at most `allowance` (a share) above that peer's. With
    None, the objective is only shown.
    """
    finished = [peer for peer in peers if not peer.problem]
    if ours.problem or not finished:
        return Target(f"{ours.side}: speed against a peer", None, target, goal)
    peer = min(finished, key=lambda fit: fit.seconds)
    own, theirs = getattr(ours, objective), getattr(peer, objective)
    gap = f"{own / theirs - 1:+.4%}" if theirs else "against 0"
    return ratio_target(
        f"{ours.side}: speed against {peer.side}", peer.times, ours.times, target=target, goal=goal,
        note=f"{objective} {own:,.0f}, {gap}",
        is_good_enough=allowance is None or own <= theirs * (1 + allowance + 1e-12),
    )  # fmt: skip


def print_table(title: str, header: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    """Print as Markdown, so that the table can go into the docs as it is."""
    widths = [max(3, *map(len, column)) for column in zip(header, *rows, strict=True)]
    print(f"\n{title}\n")
    for row in (header, ["-" * width for width in widths], *rows):
        print("|", " | ".join(map(str.ljust, row, widths)), "|", flush=True)


def duration(seconds: float | None) -> str:
    if seconds is None:
        return ""
    return f"{seconds * 1000:.3g} ms" if seconds < 0.9995 else f"{seconds:.2f} s"
