"""A model: all that is needed to label a picture, and its form as JSON in `model.json`."""

import json
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from dpseg.classes import Classes
from dpseg.classes.records import classes_from_record, classes_record
from dpseg.errors import InputError, WarningNote
from dpseg.features import Extractor, extractor_from_record, extractor_record
from dpseg.groups import choice
from dpseg.groups.choice import Choice
from dpseg.groups.names import names_for
from dpseg.settings import Settings
from dpseg.settings.idle import Saved
from dpseg.weights import digests

if TYPE_CHECKING:
    from dpseg.features.exposure import Reference

# Each format adds keys to the one before. 2: `bands`, `scale` and `groups`. 3: `features`, `marks`,
# `names`, `rescale` and `exposure`; and `weights` and `fallback_from`, which may be absent. 4: the
# marks' `names`, `other_pictures`, and what aligns a picture to them.
FORMAT = 4
KIND = "dpseg model"
MAX_MEGABYTES = 64  # A larger file is not read, since it might fill the memory.
MAX_NESTING = 16  # Nor is a deeper one, which might overflow the parser's stack.
_NOT_STRUCTURE = bytes(set(range(256)) - set(b'"[]{}'))


@dataclass(frozen=True, eq=False)
class Model:
    """What `model.json` and `palette.json` hold.

    Attributes:
        groups: The group model, if it has one.
        names: Of the groups in order of id, before equal ones are joined; empty if none has one.
        weights: The digests, at the time of the fit, of the fitted files that the groups need.
        rescale: Whether files' scale and offset tags apply. Formats 1 and 2 knew raw numbers.
        exposure: What each picture's gain and offset are matched to, if they are.
    """

    extractor: Extractor
    classes: Classes
    groups: Choice | None = None
    names: tuple[str, ...] = ()
    weights: dict[str, str] = field(default_factory=dict)
    rescale: bool = True
    exposure: "Reference | None" = None

    def with_groups(self, groups: Choice | None) -> Self:
        needed = digests(groups.model.weights if groups else ())
        return replace(self, groups=groups, names=choice.names(groups), weights=needed)

    @property
    def group_count(self) -> int:
        """How many groups it has, before equal names join any."""
        return len(self.groups.model) if self.groups else 0

    @property
    def traits(self) -> Saved:
        return Saved(self.extractor.name, bool(self.groups and self.groups.model.supervised))

    def check_objects(self, settings: Settings) -> None:
        """Refuse an `--objects` that no picture could meet under these groups."""
        if self.groups:
            names, _ = names_for(self.group_count, settings.names, self.names)
            supervised = self.groups.model.supervised  # Then the ids are those of the marks.
            settings.check_objects(names, None if supervised else self.group_count)

    def weight_warnings(self) -> tuple[str, ...]:
        now = digests(self.weights)
        changed = ", ".join(name for name, then in self.weights.items() if now.get(name) != then)
        warning = (
            f"dpseg's weights have changed since the model was fitted ({changed}), "
            "so its groups may differ; fit it again"
        )
        return (WarningNote(warning),) if changed else ()

    def dumps(self) -> str:
        record = {"kind": KIND, "format": FORMAT} | extractor_record(self.extractor)
        record |= classes_record(self.classes) | choice.record(self.groups)
        record |= {"names": self.names, "weights": self.weights, "rescale": self.rescale}
        record |= {"exposure": self.exposure and self.exposure.record()}
        return json.dumps(record, allow_nan=False, separators=(",", ":")) + "\n"

    @classmethod
    def load(cls, path: Path) -> Self:
        record = _parsed(path)
        if not isinstance(record, dict) or record.get("kind") != KIND:
            raise InputError(f"{path}: not a dpseg model; give a model.json or a palette.json")
        if record.get("format") not in range(1, FORMAT + 1):
            raise InputError(
                f"{path}: this dpseg reads model formats up to {FORMAT}, not {record.get('format')}"
            )
        try:
            return cls.from_record(record)
        except (
            KeyError,
            TypeError,
            ValueError,
            OverflowError,
            IndexError,
            AttributeError,
        ) as error:
            cause = f"{error} is missing" if isinstance(error, KeyError) else error
            raise InputError(f"{path}: the model is damaged ({cause})") from None

    @classmethod
    def from_record(cls, record: dict[str, Any]) -> Self:
        classes, exposure = classes_from_record(record), None
        extractor = extractor_from_record(record, classes.mixture.means.shape[1])
        if record.get("exposure"):
            from dpseg.features.exposure import Reference

            exposure = Reference.from_record(record["exposure"])
        names, weights = record.get("names", []), record.get("weights", {})
        if not isinstance(names, list) or not all(isinstance(name, str) for name in names):
            raise ValueError("the names are not text")
        if not all(map(str.isprintable, [*weights.keys(), *weights.values()])):
            raise ValueError("the weights' digests are not text")
        groups, rescale = choice.from_record(record, extractor), bool(record.get("rescale"))
        model = cls(extractor, classes, groups, tuple(names), weights, rescale, exposure)
        if len(names) not in (0, model.group_count):
            raise ValueError("the names do not fit the groups")
        return model


def _parsed(path: Path) -> Any:
    """The file's JSON, or None if it holds none."""
    try:
        with path.open("rb") as file:
            content = file.read(MAX_MEGABYTES * 10**6 + 1)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    if len(content) > MAX_MEGABYTES * 10**6:
        raise InputError(
            f"{path}: a model may have at most {MAX_MEGABYTES} MB; "
            "if it is one, fit it again with fewer --iters or --chains"
        )
    if _nesting(content) > MAX_NESTING:
        raise InputError(
            f"{path}: not a dpseg model, which nests at most {MAX_NESTING} deep; "
            "give a model.json or a palette.json"
        )
    try:
        return json.loads(content)
    except (ValueError, RecursionError):
        return None


def _nesting(content: bytes) -> int:
    """How deep the brackets of JSON go, outside its strings."""
    unescaped = content.replace(b"\\\\", b"").replace(b'\\"', b"")
    marks = np.frombuffer(unescaped.translate(None, _NOT_STRUCTURE), np.uint8)
    quotes = marks == ord('"')
    brackets = marks[~(quotes | np.logical_xor.accumulate(quotes))]
    steps = np.where((brackets == ord("[")) | (brackets == ord("{")), np.int8(1), np.int8(-1))
    return int(steps.cumsum(dtype=np.int32).max(initial=0))
