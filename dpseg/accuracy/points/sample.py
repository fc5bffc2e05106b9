"""A sample of points with its design and its answers, as it is stored."""

import json
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from dpseg.accuracy.results import Group
from dpseg.errors import InputError
from dpseg.paint.store import write_whole

OTHER, CANNOT_TELL = 0, -1  # Answers that are no group's id
_FORMAT = 1


class Stratum(NamedTuple):
    """The unmarked pixels of one group whose confidence is within a range."""

    group: int
    lowest: int
    highest: int
    size: float  # In the frame's unit, or in pixels
    pixels: int
    demand: float  # The share of the points that it should get, up to a factor


class Point(NamedTuple):
    picture: str  # Its result's folder
    x: int
    y: int
    z: int  # Its slice from 0, in the order time, then depth
    stratum: int

    @property
    def place(self) -> tuple[str, int, int, int]:
        return self.picture, self.x, self.y, self.z


@dataclass(frozen=True)
class Design:
    """What the estimates need to know of the maps, which may change after the points are drawn.

    Attributes:
        marked: The size of each group's marked pixels, from which no point is drawn.
        unit: Of the sizes, such as µm². None if they are in pixels.
        hectares: In one such unit, on a map.
        inputs, digests: By a result's folder.
        notes: What was noticed in the maps.
    """

    groups: list[Group]
    strata: list[Stratum]
    marked: list[float]
    unit: str | None
    hectares: float | None
    stack: bool
    inputs: dict[str, str]
    digests: dict[str, list[Any]]
    notes: list[str]
    warnings: list[str]


@dataclass
class Sample:
    """The points are in random order, so those that are labelled first are a sample too."""

    design: Design
    seed: int | None  # None if the user chose the points
    points: list[Point] = field(default_factory=list)
    answers: list[int | None] = field(default_factory=list)

    def save(self, folder: Path) -> None:
        record = {"format": _FORMAT} | vars(self) | {"design": vars(self.design)}
        write_whole(path_of(folder, self.seed), json.dumps(record).encode())

    @classmethod
    def load(cls, path: Path) -> "Sample":
        try:
            record = json.loads(path.read_bytes())
            own, points = record["design"], [Point(*one) for one in record["points"]]
            own["groups"] = [Group(*one) for one in own["groups"]]
            own["strata"] = [Stratum(*one) for one in own["strata"]]
            design, answers = Design(**own), record["answers"]
            allowed = {None, OTHER, CANNOT_TELL, *(one.id for one in design.groups)}
            fits = all(
                0 <= p.stratum < len(design.strata) and p.picture in design.inputs for p in points
            )
            if (
                record["format"] == _FORMAT
                and fits
                and len(answers) == len(points)
                and {*answers} <= allowed
            ):
                return cls(design, record["seed"], points, answers)
        except (ValueError, KeyError, TypeError):
            pass
        raise InputError(
            f"{path}: these points are damaged, or from a later dpseg; move the file away"
        )


def path_of(folder: Path, seed: int | str | None) -> Path:
    return folder / f"sample-{seed}.json"


def samples_in(folder: Path) -> list[Path]:
    """The latest first."""
    paths = folder.glob(path_of(folder, "[0-9]*").name)
    return sorted(paths, key=lambda path: -path.stat().st_mtime_ns)
