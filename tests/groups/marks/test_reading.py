"""Marks in each way that people save them, and the ones that are refused."""

import numpy as np
import pytest
from PIL import Image, ImageFilter
from scipy import ndimage

from dpseg.errors import InputError
from dpseg.groups.marks import Marks, read_marks
from dpseg.groups.marks.marks import Legend, shared_colours
from dpseg.image import read_picture
from tests.pictures import flag, photo

PHOTO = photo("chelsea.png")
PICTURE = read_picture(PHOTO)
PAINTS = np.array([[0, 0, 0], [255, 0, 0], [0, 220, 0], [0, 0, 255]], np.uint8)
IDS = np.zeros(PHOTO.shape[:2], np.uint8)
IDS[10:15, 10:60], IDS[30:70, 80:85], IDS[50:55, 15:50], IDS[20:25, 95:115] = 3, 1, 2, 3
COVER = ndimage.gaussian_filter((IDS > 0) * 1.0, 1)[..., None]
NEAR = ndimage.grey_dilation(IDS, 7)


def image(array):
    return Image.fromarray(np.round(array).astype(np.uint8))


def painted(ground, ids=IDS):
    return image(np.where(ids[..., None] > 0, PAINTS[ids], ground))


LAYER = image(np.dstack([PAINTS[IDS], (IDS > 0) * 255]))
WAYS = {
    "layer.png": LAYER,
    "blurred layer.png": LAYER.filter(ImageFilter.GaussianBlur(1.2)),
    "soft layer.png": image(np.dstack([PAINTS[NEAR], 255 * COVER])),
    "soft layer with a palette.png": image(np.dstack([PAINTS[NEAR], 255 * COVER])).quantize(64),
    "copy.png": painted(PHOTO),
    "copy.jpg": painted(PHOTO),
    "soft copy.png": image(COVER * PAINTS[NEAR] + (1 - COVER) * PHOTO),
    "brightened copy.png": painted(255 * (PHOTO / 255) ** 0.7),
    "white sheet.png": painted(255),
    "black sheet.jpg": painted(0),
}


@pytest.mark.parametrize("name", WAYS)
def test_paints_get_ids_in_order_of_hue(name, tmp_path):
    WAYS[name].save(tmp_path / name)
    marks = read_marks(tmp_path / name, PICTURE)
    found = marks.ids[0]
    assert np.mean(found[IDS > 0] == IDS[IDS > 0]) > 0.85
    assert np.array_equal(found[found > 0], ndimage.grey_dilation(IDS, 3)[found > 0])
    strongest = [np.argmax(list(bytes.fromhex(colour[1:]))) for colour in marks.colours.values()]
    assert strongest == [0, 1, 2]


def test_strokes_in_a_drawing_s_own_inks():
    ids = np.zeros((45, 60), np.uint8)
    ids[5:9, 5:40], ids[25:29, 5:40] = 2, 1
    assert np.array_equal(read_marks(painted(flag(), ids), read_picture(flag())).ids[0], ids)


@pytest.mark.parametrize("kind", [np.uint8, np.uint16, np.int64, np.float32])
def test_ids_are_kept_with_their_gaps(kind):
    ids = np.array([0, 7, 2, 255 if kind == np.uint8 else 900], kind)[IDS]
    marks = read_marks(ids, PICTURE)
    assert np.array_equal(marks.ids[0], ids) and not marks.colours


def test_a_palette_s_indices_are_ids(tmp_path):
    indexed = Image.fromarray(IDS * 2, "P")
    indexed.putpalette(np.random.default_rng(0).integers(0, 256, 30).tolist())
    indexed.save(tmp_path / "marks.png", transparency=0)
    assert np.array_equal(read_marks(tmp_path / "marks.png", PICTURE).ids[0], IDS * 2)


@pytest.mark.parametrize(
    ("marks", "cause"),
    [
        (IDS[:-1], "it is 120 x 78, but the image is 120 x 79"),
        (0 * IDS, "nothing is marked"),
        (PHOTO, "nothing is marked"),
        (np.zeros((*IDS.shape, 4), np.uint8), "nothing is marked"),
        (IDS / 2, "ids must be whole numbers"),
        (-IDS.astype(int), "ids must be whole numbers"),
        (PHOTO[::-1, ::-1], "it is not a map of ids"),
    ],
    ids=["size", "zeros", "unpainted", "clear", "halves", "negative", "another photo"],
)
def test_refusals(marks, cause):
    with pytest.raises(InputError, match=f"^marks: {cause}"):
        read_marks(marks, PICTURE)


def test_marks_outside_the_mask_and_one_plane_for_a_stack_are_refused():
    with pytest.raises(InputError, match="masked"):
        read_marks(IDS, read_picture(PHOTO, mask=IDS == 0))
    with pytest.raises(InputError, match="give a stack"):
        read_marks(IDS, read_picture(np.stack([PHOTO] * 2), stack=True))


def test_a_paint_has_one_id_in_all_pictures():
    first, second = {1: "#f80505", 2: "#0000ff"}, {1: "#00dd00", 2: "#0a04ee"}
    shared = shared_colours([first, second])
    assert shared == {1: "#f80505", 2: "#00dd00", 3: "#0000ff"}
    assert Marks(np.arange(3), second).renumbered(Legend(shared)).tolist() == [0, 2, 3]


@pytest.mark.parametrize("count", [65, 200])
@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
def test_too_many_ids_are_refused_at_any_depth(count, dtype):
    ids = np.zeros((60, 80), dtype)
    ids[::3, ::4].flat[:count] = np.arange(1, count + 1)
    picture = read_picture(np.random.default_rng(0).integers(0, 255, (60, 80), np.uint8))
    with pytest.raises(InputError, match=f"it has {count} ids"):
        read_marks(ids, picture)
