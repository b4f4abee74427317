"""The run of a shortened model."""

from dataclasses import dataclass
from typing import Any

from gpucat.engine.loop import Run


@dataclass(frozen=True, eq=False, kw_only=True)
class ShortRun(Run):
    """`agreement` belongs to this one table, so it goes when any further fit replaces the run."""

    agreement: float

    @classmethod
    def of(cls, run: Run, agreement: float) -> "ShortRun":
        fields: dict[str, Any] = vars(run) | {"agreement": agreement}
        return cls(**fields)
