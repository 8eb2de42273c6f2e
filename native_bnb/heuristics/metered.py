"""Uses the kernels once more, for a landscape that has meters. Only such problems wait for these."""

import numpy as np

from native_bnb.heuristics.aims import Aim
from native_bnb.heuristics.borders import shift_borders
from native_bnb.heuristics.chains import follow_chains
from native_bnb.heuristics.construction import constructed
from native_bnb.heuristics.fusion import fuse
from native_bnb.heuristics.landscape import Landscape, idle_landscape, members_of
from native_bnb.heuristics.redoing import redo_stretches
from native_bnb.heuristics.sweeps import change_values, idle_arguments, start_at
from native_bnb.heuristics.tracking import meters_of
from native_bnb.kernels.compilation import Uses
from native_bnb.kernels.first_use import tiny_problem


def _land() -> Landscape:
    return idle_landscape()._replace(meters=meters_of([], [], 2))


def first_uses() -> Uses:
    values = np.zeros((2, 2), np.int32)
    problem = tiny_problem()[0]
    yield lambda: follow_chains(_land(), *idle_arguments()[1:], members_of(problem, _land()), 2)
    yield lambda: redo_stretches(_land(), *idle_arguments()[1:], members_of(problem, _land()), 1)
    yield lambda: shift_borders(_land(), *idle_arguments()[1:])
    yield lambda: change_values(_land(), *idle_arguments()[1:])
    yield lambda: constructed(_land(), idle_arguments()[1], Aim(*np.ones((4, 2))))
    yield lambda: start_at(_land(), idle_arguments()[1], values[0], np.zeros(1))
    yield lambda: fuse(_land(), idle_arguments()[1], values[0], values[1], idle_arguments()[3], 0)
