"""Draw the failure that docs/regions.md shows: a picture, its regions, and all its borders.

python -m dev.manual.regions docs/images/regions-failure.jpg
"""

from pathlib import Path

import click
import numpy as np
from PIL import Image
from skimage.segmentation import find_boundaries

import dpseg

SAMPLE = Path(__file__).parents[2] / "sample_images" / "chelsea.png"


@click.command(help=__doc__.splitlines()[0])
@click.argument("output", type=click.Path(dir_okay=False, path_type=Path))
def main(output: Path) -> None:
    result = dpseg.segment(SAMPLE)
    outlined = result.image.copy()
    outlined[find_boundaries(result.regions)] = (255, 255, 0)
    borders = np.dstack([255 - result._found.hierarchy.borders()] * 3)
    margins = ((3, 3), (3, 3), (0, 0))
    panels = [np.pad(p, margins, constant_values=255) for p in (result.image, outlined, borders)]
    Image.fromarray(np.hstack(panels)).save(output, quality=85, subsampling=0)


if __name__ == "__main__":
    main()
