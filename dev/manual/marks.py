"""Remake the picture in docs/marks.md, from that page's own example: python -m dev.manual.marks"""

import tempfile
from pathlib import Path

import numpy as np
from PIL import Image

from dev.manual.examples import ROOT, run_page
from dev.manual.pictures import captioned
from dev.measure import SAMPLE
from dpseg.groups.marks import MarkModel, prepare, read_marks, summary_of
from dpseg.image import read_picture

PAINTS = np.array([[0, 0, 0], [40, 130, 255], [60, 230, 90]])


def main() -> None:
    picture = read_picture(SAMPLE)
    with tempfile.TemporaryDirectory() as folder:
        run_page(ROOT / "docs/marks.md", Path(folder))
        marks = read_marks(Path(folder) / "coffee-marks.png", picture)
    seen, image = prepare(picture), picture.samples[0]
    preview = MarkModel.of([summary_of(seen, marks)]).preview(seen, marks)
    panels = {
        "Marks": np.where(marks.ids[0, ..., None] > 0, PAINTS[marks.ids[0]], image),
        "Groups": (PAINTS[preview.ids] + image) / 2,
        "Least sure": image / 3 + 170 * preview.doubt[..., None],
    }
    small = (Image.fromarray(a.astype(np.uint8)).resize((330, 220)) for a in panels.values())
    sheet = np.hstack([captioned(*panel) for panel in zip(panels, small, strict=True)])
    Image.fromarray(sheet).save(ROOT / "docs/images/marks.jpg", quality=88)


if __name__ == "__main__":
    main()
