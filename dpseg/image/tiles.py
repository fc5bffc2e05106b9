"""A picture in strips of rows, each as a list of colours and an index into it.

A photo has many times fewer colours than pixels, so work done once per colour goes far. Distinct
colours are found without sorting: each sets its bit in a bitmap of all colours (2 MB for 8-bit
RGB), and its place in the list is the number of bits set before that one.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from dpseg.arrays import strips
from dpseg.image.picture import Picture
from dpseg.runtime.jit import inline, kernel

_DISTINCT_PIXELS = 1 << 22
_PLAIN_PIXELS = 1 << 20

# A byte's bits moved to every third place. Interleaving the channels so (Morton's order) makes
# neighbours in the bitmap, and hence in the list, close in colour.
_SPREAD = np.array([int(f"{byte:b}", 8) for byte in range(256)], np.int32)


class Tile(NamedTuple):
    """`colours[index]` is `picture.samples[rows]` wherever a pixel is usable."""

    rows: slice
    colours: np.ndarray  # (m, C) samples; m is 0 in a strip with no usable pixel
    counts: np.ndarray  # (m,) int64, usable pixels of each colour
    index: np.ndarray  # type: ignore[assignment]  # (h, W) int32, -1 where not usable


def tiles(picture: Picture) -> Iterator[Tile]:
    """Cover the picture from the top. Colours are distinct for uint8 and for grey uint16."""
    samples = picture.samples
    few_colours = (samples.dtype, samples.shape[2]) in (
        (np.uint8, 1),
        (np.uint8, 3),
        (np.uint16, 1),
    )
    plain_pixels = _PLAIN_PIXELS * 8 // max(8, samples.shape[2])
    for rows in strips(samples.shape, _DISTINCT_PIXELS if few_colours else plain_pixels):
        pixels = samples[rows].reshape(-1, samples.shape[2])
        usable = None if picture.valid is None else picture.valid[rows].ravel()
        colours, counts, index = (_distinct if few_colours else _each)(pixels, usable)
        yield Tile(rows, colours, counts, index.reshape(-1, picture.width))


def _each(pixels: np.ndarray, usable: np.ndarray | None) -> tuple[np.ndarray, ...]:
    if usable is None:
        index = np.arange(len(pixels), dtype=np.int32)
    else:
        pixels = pixels.compress(usable, axis=0)
        index = np.cumsum(usable, dtype=np.int32) * usable - 1
    return pixels, np.ones(len(pixels), np.int64), index


def _distinct(pixels: np.ndarray, usable: np.ndarray | None) -> tuple[np.ndarray, ...]:
    if pixels.shape[1] == 1:
        keys = pixels[:, 0].astype(np.int32)
    else:
        keys = np.empty(len(pixels), np.int32)
        _interleave(pixels, _SPREAD, keys)
    if usable is not None:
        np.putmask(keys, ~usable, -1)

    bitmap = np.zeros(256 ** pixels[0].nbytes // 64, np.uint64)
    before = np.empty(len(bitmap), np.int32)
    distinct = _mark(keys, bitmap, before)
    counts, examples = np.zeros(distinct, np.int64), np.empty(distinct, np.int32)
    _rank(keys, bitmap, before, counts, examples)
    return pixels.take(examples, axis=0), counts, keys


@kernel
def _interleave(pixels: np.ndarray, spread: np.ndarray, keys: np.ndarray) -> None:
    for i in range(len(keys)):
        keys[i] = spread[pixels[i, 1]] << 2 | spread[pixels[i, 0]] << 1 | spread[pixels[i, 2]]


@kernel
def _mark(keys: np.ndarray, bitmap: np.ndarray, before: np.ndarray) -> int:
    """Set each key's bit; count the bits before each word, and in all."""
    for i in range(len(keys)):
        if keys[i] >= 0:
            bitmap[keys[i] >> 6] |= np.uint64(1) << np.uint64(keys[i] & 63)
    total = 0
    for word in range(len(bitmap)):
        before[word] = total
        total += _count_bits(bitmap[word])
    return total


@kernel
def _rank(
    keys: np.ndarray,
    bitmap: np.ndarray,
    before: np.ndarray,
    counts: np.ndarray,
    examples: np.ndarray,
) -> None:
    """Replace each key by its rank among the distinct ones, and note one pixel of each rank."""
    for i in range(len(keys)):
        key = keys[i]
        if key >= 0:
            up_to_key = bitmap[key >> 6] << np.uint64(63 - (key & 63))
            rank = np.uint32(before[key >> 6] + _count_bits(up_to_key) - 1)
            keys[i] = rank
            counts[rank] += 1
            examples[rank] = i


@inline
def _count_bits(word: np.uint64) -> int:
    """LLVM knows this idiom, and emits one instruction for it."""
    u = np.uint64
    word -= (word >> u(1)) & u(0x5555555555555555)
    word = (word & u(0x3333333333333333)) + ((word >> u(2)) & u(0x3333333333333333))
    word = (word + (word >> u(4))) & u(0x0F0F0F0F0F0F0F0F)
    return np.int64((word * u(0x0101010101010101)) >> u(56))  # type: ignore[return-value]
