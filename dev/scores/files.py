"""Check the image reader against a folder of files whose right values are known.

    python -m dev.scores.files FOLDER

FOLDER/expected.tsv has the columns path, width, height, transparent (the share of fully
transparent pixels) and mean_srgb ("r,g,b" over the visible pixels, or blank). Where the column
soft_alpha is "yes", faint pixels may be left out too. Exits with 1 if any file is misread.
"""

import argparse
import csv
import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from dpseg.errors import InputError
from dpseg.image import display, read_picture
from dpseg.image.formats import decode
from dpseg.image.normalise import upright
from dpseg.image.raster import Request

SHARE_TOLERANCE = 0.001  # The table rounds shares to three places.
COLOUR_TOLERANCE = 2.0  # Levels of 255: decoders round, and map colours into sRGB, differently.


def mismatches(folder: Path, row: dict[str, str]) -> Iterator[str]:
    try:
        picture = read_picture(folder / row["path"])
    except InputError as error:
        if float(row["transparent"]) < 1 or "no usable pixel" not in str(error):
            yield f"refused ({error})"
        return
    if (picture.width, picture.height) != (int(row["width"]), int(row["height"])):
        yield f"size {picture.width} x {picture.height}, expected {row['width']} x {row['height']}"
    transparent = 0.0 if picture.valid is None else 1 - picture.valid.mean()
    soft, excess = row.get("soft_alpha") == "yes", transparent - float(row["transparent"])
    if excess < -SHARE_TOLERANCE or (excess > SHARE_TOLERANCE and not soft):
        yield f"transparent share {transparent:.3f}, expected {row['transparent']}"
    if row["mean_srgb"]:
        visible = True if picture.valid is None else picture.valid[..., None]
        if soft:  # The table's colour is over all that is not fully transparent.
            visible = upright(decode(folder / row["path"], Request())).alpha[..., None] > 0
        mean = display(picture).mean(axis=(0, 1, 2), where=visible)
        if np.abs(mean - np.array(row["mean_srgb"].split(","), float)).max() > COLOUR_TOLERANCE:
            yield f"mean colour {mean.round(1)}, expected {row['mean_srgb']}"


def main() -> int:
    parser = argparse.ArgumentParser(description="Check the image reader against expected.tsv.")
    parser.add_argument("folder", type=Path, help="holds expected.tsv and the files that it lists")
    folder = parser.parse_args().folder
    if not (folder / "expected.tsv").is_file():
        parser.error(f"{folder} has no expected.tsv")
    with (folder / "expected.tsv").open(encoding="utf-8", newline="") as table:
        rows = list(csv.DictReader(table, delimiter="\t"))
    wrong = 0
    for row in rows:
        if faults := list(mismatches(folder, row)):
            wrong += 1
            print(f"{row['path']}: {'; '.join(faults)}")
    print(f"{len(rows) - wrong} of {len(rows)} files are read as expected")
    return 1 if wrong else 0


if __name__ == "__main__":
    sys.exit(main())
