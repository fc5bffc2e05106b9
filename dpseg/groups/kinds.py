"""What a model keeps of its groups, so that an id means the same in every picture."""

from dataclasses import dataclass
from typing import Any

import numpy as np


@dataclass(frozen=True, eq=False)
class Kinds:
    cuts: np.ndarray  # (classes, classes): row g − 1 has each class's group, of g
    count: int
    spread: dict[int, float]  # The share of posterior draws that give each automatic count

    def record(self) -> dict[str, Any]:
        spread = {str(count): share for count, share in self.spread.items()}
        return {"cuts": self.cuts.tolist(), "count": self.count, "spread": spread}

    @classmethod
    def from_record(cls, record: dict[str, Any], classes: int, dimensions: int) -> "Kinds":
        cuts, count = np.array(record["cuts"], np.int64), int(record["count"])
        if cuts.shape != (classes, classes) or not 1 <= count <= classes:
            raise ValueError("the groups do not fit the classes")
        return cls(cuts, count, {int(n): float(p) for n, p in dict(record["spread"]).items()})
