"""The marks of a model of format 3: points with which each picture is compared as it is."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from dpseg.groups.marks.assessment import Assessment
from dpseg.groups.marks.labelling import Classifier
from dpseg.groups.marks.mixtures import Mixtures
from dpseg.groups.marks.prepared import Prepared
from dpseg.groups.marks.records import arrays_from_record, arrays_record
from dpseg.groups.marks.strokes import Points


@dataclass(frozen=True, eq=False)
class Unaligned:
    """It takes the place of `Examples`."""

    mixtures: Mixtures

    @property
    def strokes(self) -> list[Points]:
        return [self.mixtures.points]

    def classifier(self, seen: Prepared, marks: np.ndarray | None) -> Classifier:
        return Classifier(seen, self.mixtures, marks)

    def assess(self, classifier: Classifier) -> Assessment:
        return Assessment()

    def record(self) -> dict[str, Any]:
        mixtures = self.mixtures
        return {"arrays": arrays_record(mixtures.points, mixtures.within, mixtures.variance)}

    @classmethod
    def from_record(cls, record: dict[str, Any]) -> Self:
        points, within, variance = arrays_from_record(record["arrays"])
        if not len(points) or (np.diff(points.ids) < 0).any():
            raise ValueError("the marks' ids are impossible")
        return cls(Mixtures(points, within, variance))
