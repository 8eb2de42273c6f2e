"""Random numbers for annealing, from a generator whose whole state is one integer."""

import math

from native_bnb.kernels.jit import inlined

MODULUS = 2**31 - 1  # of Park and Miller's generator; a state lies strictly between 0 and this


@inlined
def next_noise(state: int) -> tuple[float, int]:
    """The logarithm of a uniform number, and the next state."""
    state = state * 48271 % MODULUS
    return math.log(state / MODULUS), state
