"""The time from new strokes to new groups: python -m dev.speed.marks"""

import statistics

import numpy as np
from PIL import Image

import dpseg
from dev.measure import SAMPLE, seconds
from dpseg.groups.marks import MarkModel, prepare, summary_of
from dpseg.image import read_picture


def strokes(height: int, width: int) -> np.ndarray:
    """Three kinds, with three strokes each."""
    marks, thick = np.zeros((height, width), np.uint8), max(3, height // 100)
    for number, (y, x) in enumerate(np.random.default_rng(0).uniform(0.05, 0.8, (9, 2))):
        marks[int(y * height) :][:thick, int(x * width) :][:, : width // 8] = 1 + number % 3
    return marks


def main() -> None:
    photo = Image.open(SAMPLE)
    result, marks = dpseg.segment(np.asarray(photo.resize((481, 321)))), strokes(321, 481)
    times = [seconds(lambda: result.regroup(marks)) for _ in range(8)]
    print(f"481 x 321: regroup {statistics.median(times[1:]):.3f} s; the first {times[0]:.3f} s")

    seen, marks = prepare(read_picture(photo.resize((4000, 3000)))), strokes(3000, 4000)[None]
    times = [
        seconds(lambda: MarkModel.of([summary_of(seen, marks, carry=False)]).preview(seen, marks))
        for _ in range(8)
    ]
    whole = seconds(
        lambda: MarkModel.of([summary_of(seen, marks, carry=False)]).apply(seen, marks, threads=2)
    )
    print(f"4000 x 3000: preview {statistics.median(times[1:]):.3f} s; full size {whole:.2f} s")


if __name__ == "__main__":
    main()
