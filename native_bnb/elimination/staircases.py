"""Sums of sets with two costs. Such a set is a staircase, since the second cost falls as the first rises.

The first cost is cut into slots, each with a ceiling on the second. One look-up then rules out a sum, or a
whole block of them, and only the few that are left get sorted.
"""

from typing import NamedTuple

import numpy as np

from native_bnb.core.problem import MAX_TOTAL, Array
from native_bnb.elimination.sets import LINK, Rules, Sets, filter_rows, link_rows, operands
from native_bnb.elimination.steps import Wiring
from native_bnb.kernels.jit import allocating, inlined
from native_bnb.kernels.rows import with_room

UNFINISHED = -1
_BLOCK = 16  # vectors of each set
_THINNING = 4  # from one sample to the one before
_SLOTS_PER_VECTOR = 8
_LOWERED = 4  # so many slots take a new sum's ceiling at once


class Ceilings(NamedTuple):
    """A sum is wanted only if its second cost is below the ceiling of its first cost's slot."""

    seconds: Array
    origin: int  # the least first cost
    bits: int  # of a slot's width


@allocating
def add_staircases(
    left: Sets, right: Sets, wiring: Wiring, rules: Rules, cell: int, rows: Array
) -> tuple[Array, int]:
    """The rows of the cell's undominated sums, in `rows` if they fit, and their count or UNFINISHED."""
    ceilings = _sampled_ceilings(left, right, wiring, rules, cell)
    count, room = 0, 4 * len(ceilings.seconds)
    for value in range(wiring.left.shape[1]):
        few, few_start, many, many_start, is_swapped = operands(left, right, wiring, cell, value)
        for a in range(0, len(few), _BLOCK):
            if count > min(room, rules.most_rows):
                count = _keep_undominated(rows, count, ceilings, rules)
                room = max(room, 2 * count)
            if rules.stop[0] or count > rules.most_rows:
                return rows, UNFINISHED
            start, shift = count, wiring.shifts[cell, value]
            rows, count = _add_stripe(few[a : a + _BLOCK], many, shift, ceilings, rules.ties, rows, count)
            link_rows(rows[start:count], few_start + a, many_start, is_swapped, value)
    count = _keep_undominated(rows, count, ceilings, rules)
    return rows, UNFINISHED if rules.stop[0] else count


@allocating
def _sampled_ceilings(left: Sets, right: Sets, wiring: Wiring, rules: Rules, cell: int) -> Ceilings:
    """Just above ever larger samples of the sums, each of which rules out most of the next."""
    first, last, vectors, stride = MAX_TOTAL, 0, 1, 1
    for value in range(wiring.left.shape[1]):
        few, _, many, _, _ = operands(left, right, wiring, cell, value)
        if len(few):
            first = min(first, few[0, 0] + many[0, 0] + wiring.shifts[cell, value, 0])
            last = max(last, few[-1, 0] + many[-1, 0] + wiring.shifts[cell, value, 0])
            vectors = max(vectors, len(few) + len(many))
        while 2 * _THINNING * stride <= len(few):
            stride *= _THINNING
    ceilings = _level_ceilings(first, max(first, last), _SLOTS_PER_VECTOR * vectors, rules.limits[1] + 1)
    while stride > 1:
        for value in range(wiring.left.shape[1]):
            few, _, many, _, _ = operands(left, right, wiring, cell, value)
            _sample(few, many, wiring.shifts[cell, value], stride, ceilings, rules.stop)
        _carry_minima(ceilings.seconds)
        stride //= _THINNING
    return ceilings


@allocating
def _level_ceilings(first: int, last: int, most_slots: int, second: int) -> Ceilings:
    bits = 0
    while last - first >> bits > most_slots:
        bits += 1
    seconds = np.empty((last - first >> bits) + 1 + _LOWERED, np.int64)
    for slot in range(len(seconds)):
        seconds[slot] = second
    return Ceilings(seconds, first, bits)


@inlined
def _ceiling(ceilings: Ceilings, first: int) -> int:
    return int(ceilings.seconds[np.uint64(first - ceilings.origin >> ceilings.bits)])


@inlined
def _lower(ceilings: Ceilings, first: int, second: int, count: int) -> None:
    """The first `count` slots that lie wholly at or after `first`."""
    start, seconds = (first - ceilings.origin - 1 >> ceilings.bits) + 1, ceilings.seconds
    for slot in range(start, start + count):
        seconds[np.uint64(slot)] = min(seconds[np.uint64(slot)], second)


@inlined
def _carry_minima(seconds: Array) -> None:
    least = seconds[0]
    for slot in range(len(seconds)):
        least = seconds[slot] = min(least, seconds[slot])


@inlined
def _may_be_wanted(first: int, second: int, block: Array, ceilings: Ceilings) -> bool:
    """Any sum of the block with these costs or more. Its least costs are at its two ends."""
    return bool(second + block[len(block) - 1, 1] < _ceiling(ceilings, first + block[0, 0]))


@inlined
def _sample(few: Array, many: Array, shift: Array, stride: int, ceilings: Ceilings, stop: Array) -> None:
    length = stride * _BLOCK // 2
    for a in range(0, len(few), length):
        stripe = few[a : a + length]
        least_first, least_second = stripe[0, 0] + shift[0], stripe[-1, 1] + shift[1]
        for b in range(0, 0 if stop[0] else len(many), length):
            block = many[b : b + length]
            if _may_be_wanted(least_first, least_second, block, ceilings):
                for row in range(0, len(stripe), stride):
                    first, second = stripe[row, 0] + shift[0], stripe[row, 1] + shift[1]
                    for other in range(0, len(block), stride):
                        vector = block[np.uint64(other)]
                        _lower(ceilings, first + vector[0], second + vector[1] + 1, 1)


@allocating
def _add_stripe(
    stripe: Array, many: Array, shift: Array, ceilings: Ceilings, ties: int, rows: Array, count: int
) -> tuple[Array, int]:
    b = 0
    while b < len(many):
        rows = with_room(rows, count, count + _BLOCK**2)
        b, count = _add_blocks(stripe, many, b, shift, ceilings, ties, rows, count)
    return rows, count


@inlined
def _add_blocks(
    stripe: Array, many: Array, b: int, shift: Array, ceilings: Ceilings, ties: int, rows: Array, count: int
) -> tuple[int, int]:
    """Appends the wanted sums with `many[b:]`, while a block's would fit. Returns the next `b` and count."""
    least_first, least_second = stripe[0, 0] + shift[0], stripe[-1, 1] + shift[1]
    while b < len(many) and count + _BLOCK**2 <= len(rows):
        block = many[b : b + _BLOCK]
        for row in range(len(stripe) if _may_be_wanted(least_first, least_second, block, ceilings) else 0):
            first, second = stripe[row, 0] + shift[0], stripe[row, 1] + shift[1]
            for other in range(len(block) if _may_be_wanted(first, second, block, ceilings) else 0):
                total = first + block[other, 0], second + block[other, 1]
                if total[1] < _ceiling(ceilings, total[0]):
                    new, count = rows[np.uint64(count)], count + 1
                    new[0], new[1], new[2], new[3] = total[0], total[1], row, b + other
                    _lower(ceilings, total[0], total[1] + (ties > 1), _LOWERED)
        b += _BLOCK
    return b, count


@allocating
def _keep_undominated(rows: Array, count: int, ceilings: Ceilings, rules: Rules) -> int:
    _carry_minima(ceilings.seconds)
    kept = 0
    for row in range(count):
        for column in range(2 + LINK):
            rows[kept, column] = rows[row, column]
        kept += (rows[kept, 1] <= _ceiling(ceilings, rows[kept, 0])) & (rows[kept, 0] <= rules.limits[0])
    return filter_rows(rows, kept, rules)
