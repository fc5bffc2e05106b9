"""The settings that decide a picture's result."""

from dataclasses import asdict, dataclass, fields
from typing import Any, Literal

from dpseg.errors import SettingError
from dpseg.settings.checks import choice, flag, group_choice, keep, number, whole
from dpseg.settings.mixture import MixtureSettings

SPACES = ("lab", "rgb", "oklab")
MAX_MEGAPIXELS = 250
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

    @classmethod
    def of(cls, **options: Any) -> "Settings":
        """Settings from the options that a user gave, the mixture's among them."""
        given = {name: value for name, value in options.items() if value is not None}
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
        keep(self, groups=group_choice(self.groups))
        if self.pixels != "all":
            keep(self, pixels=whole("pixels", self.pixels, 1, also=" or 'all'"))
        if not isinstance(self.regions, bool):
            keep(self, regions=whole("regions", self.regions, 1))

    def record(self) -> dict[str, Any]:
        own = {name: value for name, value in asdict(self).items() if name != "mixture"}
        return self.mixture.record() | own


def pixel_limit(max_megapixels: float) -> int:
    return round(number("max_megapixels", max_megapixels, 1e-6, 1e6) * 1e6)
