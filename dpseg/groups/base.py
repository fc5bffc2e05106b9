"""What a group model is given, what it must do, and the map that it makes."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, ClassVar, Protocol, Self

import numpy as np

from dpseg.arrays import look_up
from dpseg.classes import Classes
from dpseg.features import FeatureMap
from dpseg.groups.doubt import Doubt
from dpseg.regions import Hierarchy
from dpseg.settings import Settings

if TYPE_CHECKING:
    from dpseg.groups.marks import Marks


@dataclass(frozen=True, eq=False)
class Evidence:
    """One picture, as the earlier stages have seen it.

    Attributes:
        labels: (slices, H, W) its class ids. A summary for a shared fit does without them.
        hierarchy: Its merge tree, if that is built already.
        kept: Where a model may leave what it would work out again for other marks.
        settled: If this is a tile, what the model has settled for the whole picture.
    """

    features: FeatureMap
    classes: Classes
    labels: np.ndarray | None = None
    hierarchy: Hierarchy | None = None
    marks: "Marks | None" = None
    threads: int = 1
    kept: dict[str, Any] = field(default_factory=dict)
    settled: Any = None


@dataclass(frozen=True, eq=False)
class Grouping:
    """A picture's groups. Arrays of G have a row for each group, in order of id.

    Attributes:
        ids: (slices, H, W) uint16; 0 where there is no data.
        counts: (G,) pixels.
        colours: (G, 3) uint8, each group's mean sRGB.
        numbers: The groups' ids; 1 to G unless given.
        marked: Whether each group was marked by the user; none unless given.
        paints: The colour that each id's marks were painted in, if they were, as #rrggbb.
        spread: The chance of each automatic count, if the model has one.
        doubt: What the confidence is worked out from. It is dropped then, since it is large.
    """

    ids: np.ndarray
    counts: np.ndarray
    colours: np.ndarray
    notes: tuple[str, ...] = ()
    numbers: tuple[int, ...] = ()
    marked: tuple[bool, ...] = ()
    paints: dict[int, str] = field(default_factory=dict)
    spread: dict[int, float] = field(default_factory=dict)
    doubt: Doubt | None = None

    def __post_init__(self) -> None:
        size = len(self.counts)
        object.__setattr__(self, "numbers", self.numbers or tuple(range(1, size + 1)))
        object.__setattr__(self, "marked", self.marked or (False,) * size)

    def renumbered(self, numbers: np.ndarray) -> Self:
        """With id i + 1 changed to `numbers[i]`. The map is changed in place."""
        order = np.argsort(numbers)
        if (order != np.arange(len(order))).any():
            look_up(np.append(0, numbers).astype(np.uint16), self.ids, self.ids)
        return replace(self, counts=self.counts[order], colours=self.colours[order])


class GroupModel(Protocol):
    """A rule that gives each pixel a group. It is saved, so that an id keeps its meaning.

    Attributes:
        name: What the record calls it.
        supervised: Whether marks give its ids and their number.
    """

    name: ClassVar[str]
    supervised: ClassVar[bool]

    @classmethod
    def fit(cls, seen: Evidence, settings: Settings) -> tuple[Self, Grouping] | None:
        """A model of one picture, and that picture's groups. None if it cannot give them."""

    @classmethod
    def summarise(cls, seen: Evidence, settings: Settings) -> Any:
        """What `fit_shared` needs of one picture, which must pickle. None if it is of no use."""

    @classmethod
    def fit_shared(cls, parts: Sequence[Any], classes: Classes, settings: Settings) -> Self | None:
        """One model of several pictures. None if it cannot give the groups that are asked for."""

    def label(self, seen: Evidence, settings: Settings) -> Grouping:
        """Any picture's groups. They keep the model's ids, so some may be empty."""

    def __len__(self) -> int:
        """The number of groups."""

    @property
    def weights(self) -> tuple[str, ...]:
        """The names of the fitted files that `label` depends on."""

    def record(self) -> dict[str, Any]:
        """As plain data."""

    @classmethod
    def from_record(cls, record: dict[str, Any], dimensions: int) -> Self:
        """Raises KeyError, TypeError, IndexError or ValueError if the record is damaged."""
