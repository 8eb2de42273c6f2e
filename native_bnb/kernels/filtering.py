"""Sorts rows of costs and drops the dominated ones."""

import numpy as np

from native_bnb.core.budget import Budget, Stopped
from native_bnb.core.problem import Array
from native_bnb.kernels.directions import INFINITE, LANES
from native_bnb.kernels.index import Index, build_index, covered_rows, index_covers
from native_bnb.kernels.jit import allocating, inlined, kernel
from native_bnb.kernels.simd import above, bit_count, load, lowest_bit, maximum, splat, store

VERY_FEW = 8 * LANES
_FEW = 2048  # up to this many rows, comparing with all that are kept beats building an index


def quick_rows(m: int) -> int:
    """So many rows are filtered within about a tenth of a second, whatever they hold."""
    return 300_000 if m <= 3 else int(120_000 / m**0.5)


def undominated_rows(costs: Array, m: int, ties: int = 1, budget: Budget | None = None) -> Array:
    """`undominated_order` on the first `m` columns. Only more than `quick_rows` can be stopped."""
    flag = budget.flag if budget and len(costs) > quick_rows(m) else np.zeros(1, np.uint8)
    rows = undominated_order(costs, m, m, ties, flag)
    if flag[0]:
        raise Stopped
    return rows


def dominated_rows(points: Array, rivals: Array) -> Array:
    """Whether some rival dominates each point."""
    m = points.shape[1]
    # A strided or read-only array would make Numba compile the kernels again.
    points, rivals = (np.require(rows, requirements=("C", "W")) for rows in (points, rivals))
    return covered_rows(build_index(rivals, m), points, m)


def merged_rows(costs: Array, settled: int, ties: int, budget: Budget) -> Array:
    """`undominated_rows`, given that none of the first `settled` rows dominates another of them."""
    m, old, new = costs.shape[1], costs[:settled], costs[settled:]
    if m <= 3 or settled <= _FEW // 2 or len(costs) > quick_rows(m) or not costs.flags.c_contiguous:
        return undominated_rows(costs, m, ties, budget)
    dominated = dominated_rows(old, new), dominated_rows(new, costs)
    return surviving_order(costs, ties, np.concatenate(dominated))


@kernel
def undominated_order(rows: Array, m: int, strict_axes: int, ties: int, stop: Array) -> Array:
    """The undominated rows in lexical order, with at most `ties` equal ones, the earliest first.

    Only the first `m` columns count, and a row must be better in one of the first `strict_axes` to dominate.
    The result means nothing if the flag `stop` was raised.
    """
    order = _sorted_order(rows, m)
    dominated = np.zeros(len(rows), np.bool_)
    if m <= 2 and strict_axes == m:
        _sweep_line(rows, order, m, dominated)
    elif m == 3 and strict_axes == m:
        _sweep_staircase(rows, order, dominated, np.empty((len(rows), 2), np.int64), stop)
    elif len(rows) <= _FEW:
        columns = np.empty((len(rows) + LANES) * m, np.int32)
        _scan_kept(rows, order, m, strict_axes, dominated, columns, np.empty(len(rows), np.int64))
    else:
        _ask_index(build_index(rows, m), strict_axes, dominated, np.empty(m, np.int64), stop)
    return order[: _keep_survivors(rows, m, ties, dominated, order)]


@kernel
def surviving_order(rows: Array, ties: int, dominated: Array) -> Array:
    order = _sorted_order(rows, rows.shape[1])
    return order[: _keep_survivors(rows, rows.shape[1], ties, dominated, order)]


@inlined
def _keep_survivors(rows: Array, m: int, ties: int, dominated: Array, order: Array) -> int:
    kept = repeats = 0
    for row in order:
        if not dominated[row]:
            repeats = repeats + 1 if kept and _compare(rows, order[kept - 1], row, m) == 0 else 0
            if repeats < ties:
                order[kept] = row
                kept += 1
    return kept


@inlined
def _compare(rows: Array, a: int, b: int, m: int) -> int:
    """Negative, zero or positive as row `a` comes before, equals or comes after row `b`."""
    for h in range(m):
        if rows[a, h] != rows[b, h]:
            return int(rows[a, h] - rows[b, h])
    return 0


@allocating
def _sorted_order(rows: Array, m: int) -> Array:
    """A stable merge of the runs that are already sorted, since most inputs are a few long ones."""
    keys, spare = np.empty(len(rows), np.int64), np.empty(len(rows), np.int64)
    run_starts, runs = np.empty(len(rows) + 2, np.int64), 0
    row_mask, is_whole = _fill_keys(rows, m, keys)
    inexact = -1 if is_whole else row_mask
    for row in range(len(rows)):
        if row == 0 or not _precedes(rows, m, keys[row - 1], keys[row], inexact):
            run_starts[runs] = row
            runs += 1
    while runs > 1:
        run_starts[runs] = run_starts[runs + 1] = len(rows)
        for run in range(0, runs, 2):
            _merge(rows, m, keys, spare, run_starts[run : run + 3], inexact)
            run_starts[run // 2] = run_starts[run]
        keys, spare, runs = spare, keys, (runs + 1) // 2
    for place in range(len(rows)):
        keys[place] &= row_mask
    return keys


@inlined
def _fill_keys(rows: Array, m: int, keys: Array) -> tuple[int, bool]:
    """A key is a row's leading bits, then its number. Returns the number's mask, and whether all bits fit."""
    row_bits = _bit_length(len(rows))
    free, is_whole = 63 - row_bits, True
    for row in range(len(rows)):
        keys[row] = row
    for h in range(m if len(rows) else 0):
        lowest = highest = rows[0, h]
        for row in range(len(rows)):
            lowest, highest = min(lowest, rows[row, h]), max(highest, rows[row, h])
        bits = _bit_length(highest - lowest)
        dropped = max(0, bits - free)
        free -= bits - dropped
        for row in range(len(rows)):
            keys[row] |= rows[row, h] - lowest >> dropped << row_bits + free
        if dropped:
            is_whole = False
            break
    return (1 << row_bits) - 1, is_whole


@inlined
def _bit_length(number: int) -> int:
    bits = 0
    while number >> bits:
        bits += 1
    return bits


@inlined
def _precedes(rows: Array, m: int, a: int, b: int, row_mask: int) -> bool:
    """Of two keys, the first with the earlier row. A negative mask says that keys hold whole rows."""
    if a ^ b <= row_mask:
        return _compare(rows, a & row_mask, b & row_mask, m) <= 0
    return a < b


@inlined
def _merge(rows: Array, m: int, source: Array, target: Array, cuts: Array, row_mask: int) -> None:
    start, middle, end = cuts[0], cuts[1], cuts[2]
    left, right, place = start, middle, start
    while left < middle and right < end:
        from_left = _precedes(rows, m, source[left], source[right], row_mask)
        target[place] = source[left if from_left else right]
        left, right, place = left + from_left, right + (not from_left), place + 1
    for rest in range(end - place):
        target[place + rest] = source[(left if left < middle else right) + rest]


@inlined
def _sweep_line(rows: Array, order: Array, m: int, dominated: Array) -> None:
    best = -1
    for row in order:
        if best < 0 or rows[row, m - 1] < rows[best, m - 1]:
            best = row
        else:
            dominated[row] = _compare(rows, best, row, m) != 0


@inlined
def _sweep_staircase(rows: Array, order: Array, dominated: Array, stairs: Array, stop: Array) -> None:
    """`stairs` holds the undominated (second, third) pairs so far, ascending in the second."""
    size, latest = 0, -1
    for row in order:
        second, third = rows[row, 1], rows[row, 2]
        place = _stairs_up_to(stairs, size, second)
        if place and stairs[place - 1, 1] <= third:
            dominated[row] = _compare(rows, latest, row, 3) != 0
            continue
        if stop[0]:
            return
        end = place
        while end < size and stairs[end, 1] >= third:
            end += 1
        if place and stairs[place - 1, 0] == second:
            place -= 1
        _move_stairs(stairs, end, size, place + 1 - end)
        stairs[place, 0], stairs[place, 1] = second, third
        size, latest = size + place + 1 - end, row


@inlined
def _stairs_up_to(stairs: Array, size: int, second: int) -> int:
    first = 0
    while size > 1:
        half = size // 2
        first += half * (stairs[first + half - 1, 0] <= second)
        size -= half
    return first + int(size == 1 and stairs[first, 0] <= second)


@inlined
def _move_stairs(stairs: Array, start: int, end: int, distance: int) -> None:
    if distance > 0:
        for step in range(end - 1, start - 1, -1):
            stairs[step + 1, 0], stairs[step + 1, 1] = stairs[step, 0], stairs[step, 1]
    elif distance < 0:
        for step in range(start, end):
            stairs[step + distance, 0], stairs[step + distance, 1] = stairs[step, 0], stairs[step, 1]


@inlined
def _ask_index(index: Index, strict_axes: int, dominated: Array, offsets: Array, stop: Array) -> None:
    for row in range(len(dominated)):
        if stop[0]:
            return
        dominated[row] = index_covers(index, index.points[row], offsets, strict_axes)


@inlined
def _scan_kept(
    rows: Array, order: Array, m: int, strict_axes: int, dominated: Array, columns: Array, kept: Array
) -> None:
    """`columns` gets the upper bits of the kept rows, in blocks of a vector per axis."""
    count, shift = 0, 0
    for row in order:
        for h in range(m):
            while abs(rows[row, h]) >> shift > INFINITE:
                shift += 1
    for row in order:
        first = (count - 1) // LANES * LANES
        while first >= 0 and not dominated[row]:  # the latest are the likeliest
            rivals = (1 << min(count - first, LANES)) - 1
            for h in range(1, m):
                rivals &= ~above(load(columns, first * m + h * LANES), splat(rows[row, h] >> shift))
            while rivals and not dominated[row]:
                dominated[row] = _dominates(rows, kept[first + lowest_bit(rivals)], row, m, strict_axes)
                rivals &= rivals - 1
            first -= LANES
        if not dominated[row]:
            for h in range(1, m):
                columns[count // LANES * LANES * m + h * LANES + count % LANES] = rows[row, h] >> shift
            kept[count], count = row, count + 1


@inlined
def _dominates(rows: Array, a: int, b: int, m: int, strict_axes: int) -> bool:
    at_or_below, is_better = True, False
    for h in range(m):
        at_or_below &= rows[a, h] <= rows[b, h]
        is_better |= (rows[a, h] < rows[b, h]) & (h < strict_axes)
    return at_or_below & is_better


@inlined
def undominated_few(rows: Array, count: int, shifts: Array, columns: Array, order: Array) -> int:
    """Puts the undominated ones of the first `count` rows in lexical order, and returns how many there are.

    Every row meets all others, 32 at a time, which for up to `VERY_FEW` is quicker than sorting first.
    Shifted costs fit a lane. `columns` is scratch for as many costs, rounded up to whole vectors.
    """
    m = len(shifts)
    for h in range(m):
        store(columns, (count - 1) // LANES * LANES * m + h * LANES, splat(INFINITE))
    for row in range(count):
        order[row] = -1
        for h in range(m):
            columns[row // LANES * LANES * m + h * LANES + row % LANES] = rows[row, h] >> shifts[h]
    for row in range(count):
        place = _rank_if_undominated(rows, count, row, m, columns)
        if place >= 0:
            while order[place] >= 0:
                place += 1
            order[place] = row
    return _close_ranks(rows, count, m, order)


@inlined
def _rank_if_undominated(rows: Array, count: int, row: int, m: int, columns: Array) -> int:
    """How many rows have a lower first column; or -1. Of equal rows, the earliest counts as undominated."""
    own, rank = row // LANES * LANES * m + row % LANES, 0
    for first in range(0, count, LANES):
        excess = load(columns, first * m) - splat(columns[own])
        rank += bit_count(above(splat(0), excess))
        for h in range(1, m):
            excess = maximum(excess, load(columns, first * m + h * LANES) - splat(columns[own + h * LANES]))
        rivals = above(splat(1), excess) & ~((first == row - row % LANES) << row % LANES)
        while rivals:
            rival = first + lowest_bit(rivals)
            if _dominates(rows, rival, row, m, m) or (rival < row and _compare(rows, rival, row, m) == 0):
                return -1
            rivals &= rivals - 1
    return rank


@inlined
def _close_ranks(rows: Array, count: int, m: int, order: Array) -> int:
    """Drops the gaps, and sorts the few neighbours whose first columns are equal."""
    kept = 0
    for place in range(count):
        order[kept] = order[place]
        kept += order[place] >= 0
    for last in range(1, kept):
        place = last
        while place and _compare(rows, order[place - 1], order[place], m) > 0:
            order[place - 1], order[place], place = order[place], order[place - 1], place - 1
    return kept
