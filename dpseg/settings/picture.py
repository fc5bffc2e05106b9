"""The settings that decide a picture's result."""

import csv
import io
import os
import re
from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass, fields, replace
from typing import Any, Literal

from dpseg.errors import SettingError
from dpseg.settings.declare import (
    choice,
    flag,
    group_choice,
    keep,
    number,
    one_of,
    option,
    options_of,
    split_list,
    whole,
)
from dpseg.settings.measuring import MEASURING, STAINS, parse_positive, parse_ring
from dpseg.settings.mixture import MixtureSettings
from dpseg.units import parse_pixel_size

SPACES = ("lab", "rgb", "oklab")
# Each is a module of `dpseg.features`, and its extractor.
FEATURES = {"colour": "Colour", "texture": "Texture", "deep": "DeepFeatures"}
PRETRAINED = "deep"  # The features that need a pretrained network's weights
JOINS = ("bands", "slices")
MAX_MEGAPIXELS = 250  # The default limit, at which a photo needs about 3 GB
BandChoice = Literal["all"] | tuple[int, ...]
_PAPER: dict[str, Any] = {"sampler": "gibbs", "split_merge": False, "space": "rgb", "pixels": "all"}
_PAPER |= {"features": "colour"}


@dataclass(frozen=True)
class Settings:
    """All that decides a picture's result."""

    mixture: MixtureSettings
    features: str = option(
        "colour", "Everyday", "What the mixture clusters.", str, metavar="|".join(FEATURES)
    )
    weights: str | None = option(
        None,
        "Picture",
        "deep: a local copy of the pretrained network.",
        str,
        metavar="FOLDER",
        with_model=True,
    )
    space: str = one_of(SPACES, "Picture", "The colour space to cluster in.")
    pixels: int | Literal["all"] = option(
        2000,
        "Everyday",
        "How many pixels to fit; all are labelled. More gives more classes.",
        int,
        word="all",
    )
    paper: bool = option(False, "Picture", "Algorithm 2 on every pixel in RGB; takes minutes.")
    regions: int | bool = option(  # A number of regions; True: as `detail` finds; False: none
        True, "Regions", "Exactly this many.", int, off="Do not write regions.", with_model=True
    )
    detail: float = option(
        0.5, "Regions", "From 0 (one region) to 1 (very many).", float, with_model=True
    )
    groups: int | bool = option(  # A number of groups; True: as many as are found; False: none
        True,
        "Groups",
        "Exactly this many kinds.",
        int,
        off="Do not look for groups.",
        with_model=True,
    )
    names: tuple[str, ...] | None = option(
        None,
        "Groups",
        "Name the groups by id. Equal names join groups.",
        str,
        metavar="A,B,...",
        with_model=True,
    )
    marks_field: str | None = option(
        None,
        "Groups",
        "The attribute that has the kind, in marks that are shapes.",
        str,
        metavar="NAME",
        with_model=True,
    )
    discover: bool = option(
        False, "Groups", "With --marks, also find kinds that nobody marked.", with_model=True
    )
    subject: bool = option(
        False, "Everyday", "Cut out the photo's main thing, as subject.png.", with_model=True
    )
    objects: int | str | None = option(
        None,
        "Objects",
        "Count and measure the bright or dark objects, or those of this group.",
        str,
        metavar="ID|NAME|brightest|darkest",
        with_model=True,
    )
    min_size: int | None = option(
        None,
        "Objects",
        "The smallest object in pixels; without --objects, the smallest patch of a group.",
        int,
        with_model=True,
    )
    no_split: bool = option(False, "Objects", "Leave touching objects joined.", with_model=True)
    ring: str | None = option(
        None,
        "Objects",
        "Also measure so many pixels, or a length such as 5um, around each object.",
        str,
        metavar="N",
        with_model=True,
    )
    spots: str | None = option(
        None,
        "Objects",
        "Count this band's spots in each object.",
        str,
        metavar="BAND",
        with_model=True,
    )
    stains: str | None = option(
        None,
        "Objects",
        "Separate a section's stains; count its nuclei, and measure their optical densities.",
        str,
        choices=STAINS,
        with_model=True,
    )
    positive: str | None = option(
        None,
        "Objects",
        "Sort the objects by a column of objects.csv. Left out, the threshold is found.",
        str,
        metavar="COLUMN[:THRESHOLD]",
        with_model=True,
    )
    pixel_size: str | None = option(
        None,
        "Objects",
        "The size of a pixel, where the file gives none or a wrong one.",
        str,
        metavar="0.5um",
        with_model=True,
    )
    bands: BandChoice | None = option(  # None: colours, if the picture can be read as such
        None,
        "Picture",
        "Take these bands as measurements, and not as colours.",
        str,
        metavar="all|4,3,2",
        with_model=True,
    )
    stack: bool = option(
        False, "Picture", "Segment every slice or frame, under one model.", with_model=True
    )
    join: str | None = option(
        None,
        "Picture",
        "Read a folder's files as one picture.",
        str,
        choices=JOINS,
        with_model=True,
    )
    match_exposure: bool = option(
        False,
        "Many images",
        "Under one model, give each picture its own brightness and contrast.",
        with_model=True,
    )

    @classmethod
    def of(cls, **options: Any) -> "Settings":
        """Settings from the options that a user gave, the mixture's among them."""
        given = {name: value for name, value in options.items() if value is not None}
        for name in ("space", "paper"):
            if "bands" in given and given.get(name):
                raise SettingError(
                    f"{flag(name)} is for colours, so it cannot be combined with --bands"
                )
        if given.get("features") == "color":
            given["features"] = "colour"
        if "stains" in given:
            given.setdefault("objects", "darkest")
        if given.get("paper"):
            for name, value in _PAPER.items():
                if given.setdefault(name, value) != value:
                    raise SettingError(
                        f"--paper is Algorithm 2 on every pixel in RGB; drop {flag(name)}"
                    )
            given = {"chains": 1, "init": "random" if "init_k" in given else "one"} | given
        if "detail" in given and given.get("regions", True) is not True:
            other = "--no-regions" if given["regions"] is False else "--regions"
            raise SettingError(f"--detail and {other} cannot be combined")
        own = {field.name: given.pop(field.name) for field in fields(cls) if field.name in given}
        return cls(MixtureSettings.of(**given), **own)

    def __post_init__(self) -> None:
        choice("space", self.space, SPACES)
        choice("features", self.features, tuple(FEATURES))
        switches = [name for name, one in options_of(self).items() if one.kind is bool]
        keep(self, **{name: bool(getattr(self, name)) for name in switches})
        keep(self, detail=number("detail", self.detail, 0, 1), groups=group_choice(self.groups))
        keep(self, bands=None if self.bands is None else _band_choice(self.bands))
        if self.pixels != "all":
            keep(self, pixels=whole("pixels", self.pixels, 1, also=" or 'all'"))
        if not isinstance(self.regions, bool):
            keep(self, regions=whole("regions", self.regions, 1))
        if self.weights is not None:
            keep(self, weights=os.fspath(self.weights))
        if self.pixel_size is not None:
            keep(self, pixel_size=str(self.pixel_size))
            parse_pixel_size(self.pixel_size)
        if self.join is not None:
            choice("join", self.join, JOINS)
        self._check_uses_of_groups()

    def _check_uses_of_groups(self) -> None:
        for name, check in (("names", _names), ("objects", _group), ("min_size", _size)):
            if getattr(self, name) is not None:
                keep(self, **{name: check(getattr(self, name))})
                if not self.groups:
                    raise SettingError(f"{flag(name)} and --no-groups cannot be combined")
        for name in MEASURING:
            if getattr(self, name) is not None:
                keep(self, **{name: str(getattr(self, name)).strip() or repr("")})
        for name in ("no_split", *MEASURING):
            if getattr(self, name) and self.objects is None:
                raise SettingError(f"{flag(name)} needs --objects")
        if self.ring:
            parse_ring(self.ring)
        if self.stains:
            choice("stains", self.stains, STAINS)
        if self.positive:
            parse_positive(self.positive)

    def counting(self, objects: int | str | None) -> "Settings":
        """With other objects; if none, without the options that need them."""
        needing: dict[str, Any] = dict.fromkeys(MEASURING) | {"no_split": False}
        return replace(self, objects=objects, **needing if objects is None else {})

    def check_marks(self, marked: bool, with_model: bool = False) -> None:
        """Refuse options that clash with marks, or that need them."""
        if marked and self.groups is not True:
            other = "--groups" if self.groups else "--no-groups"
            raise SettingError(f"--marks and {other} cannot be combined; marks decide the groups")
        if self.discover and not (marked or with_model):
            raise SettingError("--discover needs --marks")
        if self.marks_field is not None and not marked:
            raise SettingError("--marks-field needs --marks")
        if self.names:
            self.check_objects(self.names, None)

    def check_objects(self, names: Sequence[str], count: int | None) -> None:
        """Refuse an `--objects` that is none of these names, and no id of so many groups."""
        wanted = self.objects
        if wanted is None or str(wanted) in (*names, "brightest", "darkest"):
            return
        if not str(wanted).isdecimal() or (count is not None and not 0 < int(wanted) <= count):
            choices = [
                *dict.fromkeys(filter(None, names)),
                "an id" + f" up to {count}" * bool(count),
            ]
            raise SettingError(
                f"--objects {wanted}: no such group; choose {', '.join(choices)}, "
                "brightest or darkest"
            )

    @property
    def group_count(self) -> int | None:
        """The number of groups, if the user gave one."""
        return None if isinstance(self.groups, bool) else self.groups

    @property
    def region_count(self) -> int | None:
        """The number of regions, if the user gave one."""
        return None if isinstance(self.regions, bool) else self.regions

    @property
    def patch_size(self) -> int:
        """The sieve's least patch of a group, in pixels. With objects, `min_size` is theirs."""
        return self.min_size or 0 if self.objects is None else 0

    def record(self) -> dict[str, Any]:
        own = {name: value for name, value in asdict(self).items() if name != "mixture"}
        lists = {name: list(value) for name, value in own.items() if isinstance(value, tuple)}
        return self.mixture.record() | own | lists

    def arguments(self, names: Iterable[str]) -> list[str]:
        """The command's words for those of the named settings that are not at their default."""
        given, words = self.record(), []
        plain = Settings.of().record()
        # Some defaults follow from other settings.
        plain["burn_in"] = Settings.of(iters=self.mixture.iters).mixture.burn_in
        if self.paper:
            plain |= _PAPER | {"chains": 1, "init": None}
        for name in names:
            value = given.get(name)
            if value is None or (value == plain[name] and type(value) is type(plain[name])):
                continue
            if isinstance(value, bool):
                words.append(flag(name if value else f"no_{name}"))
            elif name in ("bands", "names") and isinstance(value, list):
                words += [flag(name), _with_commas(value)]
            else:
                words += [flag(name), *map(str, value if isinstance(value, list) else [value])]
        return words


WITH_A_MODEL = tuple(name for name, one in options_of(Settings).items() if one.with_model)


def _names(given: Any) -> tuple[str, ...]:
    """From a sequence, or from text with commas, in which a name may be in double quotes."""
    if isinstance(given, str):
        given = split_list("names", given)
    given = list(given) if isinstance(given, Iterable) else [given]
    if not all(isinstance(name, str) for name in given):
        raise SettingError(f"--names must be names with commas between them, not {given!r}")
    if not any(names := tuple(name.strip() for name in given)):
        raise SettingError("--names has no name")
    return names


def _with_commas(values: list[Any]) -> str:
    line = io.StringIO()
    csv.writer(line, lineterminator="").writerow(values)
    return line.getvalue()


def _group(given: Any) -> int | str:
    """A group's id, or a word for it."""
    if isinstance(given, str) and given.strip():
        return int(given) if re.fullmatch(r"0|[1-9][0-9]{0,8}", given) else given.strip()
    return whole("objects", given, 0, also=", a group's name, brightest or darkest")


def _size(given: Any) -> int:
    return whole("min_size", given, 0)


def _band_choice(bands: Any) -> BandChoice:
    """From "all", from text such as "4,3,2" or "1-10,12", or from numbers."""
    wrong = SettingError(
        f"--bands must be all, or band numbers from 1 such as 4,3,2 or 1-10, not {bands!r}"
    )
    if isinstance(bands, str):
        if bands == "all":
            return "all"
        runs = [
            re.fullmatch(r"\s*([0-9]{1,5})(?:-([0-9]{1,5}))?\s*", part) for part in bands.split(",")
        ]
        ranges = [range(int(run[1]), int(run[2] or run[1]) + 1) if run else () for run in runs]
        if not all(ranges):
            raise wrong
        bands = [number for numbers in ranges for number in numbers]
    numbers = tuple(
        whole("bands", n, 1) for n in (bands if isinstance(bands, Iterable) else [bands])
    )
    if not numbers:
        raise wrong
    if len(set(numbers)) < len(numbers):
        raise SettingError("--bands names a band twice")
    return numbers


def pixel_limit(max_megapixels: float) -> int:
    return round(number("max_megapixels", max_megapixels, 1e-6, 1e6) * 1e6)
