"""An exact dominance test that rules out 1,024 points per vector instruction.

Each axis is cut into levels. A bit set per axis and level marks the points at or below that level, so the
intersection of a vector's bit sets holds all the points that can cover it, and few others.
"""

from typing import NamedTuple

import numpy as np

from native_bnb.core.problem import Array
from native_bnb.kernels.directions import LANES
from native_bnb.kernels.jit import inlined, kernel
from native_bnb.kernels.simd import lane, load, lowest_bit, nonzero

_LEVELS = 64
_BLOCK = 32 * LANES
_AXIS_WORDS = _LEVELS * LANES


class Index(NamedTuple):
    points: Array  # (points, m or more)
    cuts: Array  # (m, _LEVELS) ascending; a cost's level is the number of cuts at or below it
    bits: Array  # flat (blocks, m, _LEVELS, LANES)


@inlined
def index_covers(index: Index, vector: Array, offsets: Array, strict_axes: int) -> bool:
    """Whether a point is at or below the vector, and below it on one of the first `strict_axes` if any.

    `offsets` is scratch space for m integers.
    """
    m = len(index.cuts)
    for h in range(m):
        offsets[h] = h * _AXIS_WORDS + _level(index.cuts, h, vector[h]) * LANES
    for block in range((len(index.points) + _BLOCK - 1) // _BLOCK):
        start = block * m * _AXIS_WORDS
        candidates = load(index.bits, start + offsets[0])
        for h in range(1, m):
            candidates = candidates & load(index.bits, start + offsets[h])
        words = nonzero(candidates)
        while words:
            word = lowest_bit(words)
            bits = lane(candidates, word) & 0xFFFFFFFF
            while bits:
                if _covers(
                    index.points, block * _BLOCK + word * 32 + lowest_bit(bits), vector, m, strict_axes
                ):
                    return True
                bits &= bits - 1
            words &= words - 1
    return False


@inlined
def _covers(points: Array, row: int, vector: Array, m: int, strict_axes: int) -> bool:
    at_or_below, better = True, strict_axes == 0
    for h in range(m):
        at_or_below &= points[row, h] <= vector[h]
        better |= (points[row, h] < vector[h]) & (h < strict_axes)
    return at_or_below & better


@inlined
def _level(cuts: Array, h: int, cost: int) -> int:
    level, step = 0, _LEVELS // 2
    while step:
        level += step * (cuts[h, level + step - 1] <= cost)
        step >>= 1
    return level


@kernel
def build_index(points: Array, m: int) -> Index:
    cuts = np.zeros((m, _LEVELS), np.int64)
    bits = np.zeros((len(points) + _BLOCK - 1) // _BLOCK * m * _AXIS_WORDS, np.int32)
    for h in range(m if len(points) else 0):
        _sample_cuts(cuts, h, points)
    for row in range(len(points)):
        bit = np.int32(1) << np.int32(row % 32)
        word = row // _BLOCK * m * _AXIS_WORDS + row % _BLOCK // 32
        for h in range(m):
            bits[word + h * _AXIS_WORDS + _level(cuts, h, points[row, h]) * LANES] |= bit
    for first in range(0, len(bits), _AXIS_WORDS):
        lower, higher = bits[first : first + _AXIS_WORDS - LANES], bits[first + LANES :]
        for word in range(len(lower)):
            higher[word] |= lower[word]
    return Index(points, cuts, bits)


@inlined
def _sample_cuts(cuts: Array, h: int, points: Array) -> None:
    """Cuts at sampled costs keep the levels about equally full, however skewed the costs are."""
    for count in range(_LEVELS):
        cut, place = points[count * len(points) // _LEVELS, h], count
        while place and cuts[h, place - 1] > cut:
            cuts[h, place] = cuts[h, place - 1]
            place -= 1
        cuts[h, place] = cut


@kernel
def covered_rows(index: Index, vectors: Array, strict_axes: int) -> Array:
    covered, offsets = np.empty(len(vectors), np.bool_), np.empty(len(index.cuts), np.int64)
    for row in range(len(vectors)):
        covered[row] = index_covers(index, vectors[row], offsets, strict_axes)
    return covered
