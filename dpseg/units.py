"""Units of length, and the size of a pixel in them."""

import math
import re
from typing import NamedTuple

from dpseg.errors import SettingError

_SI_POWERS = {"Y": 24, "Z": 21, "E": 18, "P": 15, "T": 12, "G": 9, "M": 6, "k": 3, "h": 2, "da": 1}
_SI_POWERS |= {"": 0, "d": -1, "c": -2, "m": -3, "µ": -6, "n": -9, "p": -12}
_SI_POWERS |= {"f": -15, "a": -18, "z": -21, "y": -24}
_INCH = 0.0254
# All those of the OME schema, and the foot of American maps
_METRES = {f"{prefix}m": 10.0**power for prefix, power in _SI_POWERS.items()} | {
    "Å": 1e-10,
    "thou": _INCH / 1000,
    "pt": _INCH / 72,
    "li": _INCH / 12,
    "inch": _INCH,
    "ft": 12 * _INCH,
    "yd": 36 * _INCH,
    "mi": 63360 * _INCH,
    "US survey foot": 1200 / 3937,
    "ua": 149_597_870_700.0,
    "ly": 9_460_730_472_580_800.0,
    "pc": 3.085677581491367e16,
}
_SPELLINGS = {
    "µm": r"[uμ]m|microns?|micromet(er|re)s?",
    "nm": r"nm|nanomet(er|re)s?",
    "pm": r"picomet(er|re)s?",
    "mm": r"mm|millimet(er|re)s?",
    "cm": r"cm|centimet(er|re)s?",
    "m": r"met(er|re)s?",
    "km": r"km|kilomet(er|re)s?",
    "Å": r"[aå]|[aå]ngstr[oö]ms?",
    "inch": r"in|inch|inches",
    "ft": r"foot|feet",
    "yd": r"yards?",
    "mi": r"miles?",
}
LARGER = {"nm": "µm", "µm": "mm", "mm": "m", "cm": "m", "m": "km"}  # The next usual unit
_USUAL = ("km", "m", "mm", "µm", "nm")
_LENGTH = r"\s*((?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*([^\W\d]*)\s*"


def symbol(unit: str) -> str:
    """The usual symbol of a unit of length, however it is spelt. Others stay as they are."""
    if unit in _METRES:
        return unit
    spelt = (name for name, rule in _SPELLINGS.items() if re.fullmatch(rule, unit, re.IGNORECASE))
    return next(spelt, unit)


def convert(length: float, unit: str, into: str) -> float | None:
    """A length in another unit. None unless both are known, or they are the same."""
    unit, into = symbol(unit), symbol(into)
    if unit == into:
        return length
    if unit not in _METRES or into not in _METRES:
        return None
    return float(f"{length * _METRES[unit] / _METRES[into]:.14g}")  # 0.5, not 0.49999999999999994


class PixelSize(NamedTuple):
    x: float
    y: float
    z: float | None  # The distance between slices
    unit: str

    @classmethod
    def of(cls, *lengths: tuple[float, str]) -> "PixelSize | None":
        """From x, y and perhaps z, each with its own unit. None unless x and y make an area."""
        unit = symbol(lengths[0][1])
        usable = [convert(abs(float(length)), own, unit) for length, own in lengths]
        x, y, z, *_ = [v if v and 1e-60 < v < 1e60 else None for v in usable] + [None]
        return cls(x, y, z, unit) if x and y else None

    def to(self, unit: str) -> "PixelSize | None":
        """The same size in another unit, if it converts."""
        x, y, z = (length and convert(length, self.unit, unit) for length in self[:3])
        return PixelSize(x, y, z, unit) if x and y else None

    def suited(self) -> "PixelSize":
        """The same size in whichever of nm, µm, mm, m and km gives numbers that are easy to read.

        A size that is easy to read already keeps its unit, and so does one in degrees.
        """
        sizes = {unit: size for unit in _USUAL if (size := self.to(unit))}
        own = sizes.get(symbol(self.unit))
        if own and 0.01 <= own.x < 1000:
            return own
        return next((size for size in sizes.values() if size.x >= 0.05), sizes.get("nm", self))

    def agrees(self, other: "PixelSize | None") -> bool:
        """Whether two sizes are the same but for their units and rounding."""
        other = other and other.to(self.unit)
        return other is not None and all(
            math.isclose(mine or 0, its or 0, rel_tol=1e-4)
            for mine, its in zip(self[:3], other[:3], strict=True)
        )


def parse_pixel_size(text: str) -> PixelSize:
    """From "0.5um", "0.5x0.4um", "0.5x0.5x2um", "80nm x 80nm x 0.3um" or "600dpi".

    Raises:
        SettingError: If it is none of these.
    """
    # Commas part the axes only where they cannot be decimal marks, as that of "1,5um" may be.
    commas = not re.search("[x×]", text) and not re.fullmatch(r"\s*\d+,\d+\D*", text)
    found = [re.fullmatch(_LENGTH, part) for part in re.split("," if commas else "[x×]", text)]
    lengths = [(float(one[1]), one[2]) for one in found if one]
    if len(lengths) == len(found) <= 3 and all(length > 0 for length, _ in lengths):
        lengths = [(length, unit or lengths[-1][1]) for length, unit in lengths]
        lengths = [(25.4 / n, "mm") if u.lower() in ("dpi", "ppi") else (n, u) for n, u in lengths]
        if all(symbol(unit) in _METRES for _, unit in lengths):
            size = PixelSize.of(*(lengths * 2 if len(lengths) == 1 else lengths))
            if size and (size.z or len(lengths) < 3):
                return size
    raise SettingError(
        "--pixel-size must be a length above 0 with its unit, such as 0.5um, 30m or 600dpi, "
        f"or x, y and z as in 0.5x0.5x2um; got {text!r}"
    )
