"""The settings that decide a picture's result."""

import re
from collections.abc import Iterable
from dataclasses import asdict, dataclass, fields
from typing import Any, Literal

from dpseg.errors import SettingError
from dpseg.settings.checks import choice, flag, group_choice, keep, number, whole
from dpseg.settings.mixture import MixtureSettings

SPACES = ("lab", "rgb", "oklab")
MAX_MEGAPIXELS = 250
BandChoice = Literal["all"] | tuple[int, ...]
_PAPER = {"sampler": "gibbs", "split_merge": False, "space": "rgb", "pixels": "all"}


@dataclass(frozen=True)
class Settings:
    """All that decides a picture's result."""

    mixture: MixtureSettings
    space: str = SPACES[0]
    pixels: int | Literal["all"] = 2000
    paper: bool = False
    regions: int | bool = True  # A number of regions; True: as `detail` finds; False: none
    detail: float = 0.5
    groups: int | bool = True  # A number of groups; True: as many as are found; False: none
    bands: BandChoice | None = None  # None: colours, if the picture can be read as such
    stack: bool = False

    @classmethod
    def of(cls, **options: Any) -> "Settings":
        """Settings from the options that a user gave, the mixture's among them."""
        given = {name: value for name, value in options.items() if value is not None}
        for name in ("space", "paper"):
            if "bands" in given and given.get(name):
                raise SettingError(
                    f"{flag(name)} is for colours, so it cannot be combined with --bands"
                )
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
        keep(self, detail=number("detail", self.detail, 0, 1), paper=bool(self.paper))
        keep(self, groups=group_choice(self.groups), stack=bool(self.stack))
        keep(self, bands=None if self.bands is None else _band_choice(self.bands))
        if self.pixels != "all":
            keep(self, pixels=whole("pixels", self.pixels, 1, also=" or 'all'"))
        if not isinstance(self.regions, bool):
            keep(self, regions=whole("regions", self.regions, 1))

    @property
    def group_count(self) -> int | None:
        """The number of groups, if the user gave one."""
        return None if isinstance(self.groups, bool) else self.groups

    def record(self) -> dict[str, Any]:
        own = {name: value for name, value in asdict(self).items() if name != "mixture"}
        bands = list(self.bands) if isinstance(self.bands, tuple) else self.bands
        return self.mixture.record() | own | {"bands": bands}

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
            elif name == "bands" and isinstance(value, list):
                words += [flag(name), ",".join(map(str, value))]
            else:
                words += [flag(name), *map(str, value if isinstance(value, list) else [value])]
        return words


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
