"""Names for the results of steps, by which a checkpoint or a session's next run knows them again."""

from hashlib import blake2b
from typing import NamedTuple

import numpy as np

from native_bnb.core.budget import Budget
from native_bnb.elimination.sets import Rules
from native_bnb.elimination.steps import NOTHING, Step, Wiring


class Digest(NamedTuple):
    """Of a step's tables and those of all steps behind it."""

    value: bytes
    left: bytes
    right: bytes
    wiring: Wiring


def digests_of(steps: list[Step], rules: Rules, earlier: list[Digest], budget: Budget) -> list[Digest]:
    """Those of `earlier` whose very wiring meets the same inputs are not worked out again."""
    known, digests = {id(digest.wiring): digest for digest in earlier}, list[Digest]()
    nothing = repr((rules.strict_axes, rules.ties)).encode()
    for a, b, _, _, wiring in steps:
        left, right = (
            nothing if a == NOTHING else digests[a].value,
            nothing if b == NOTHING else digests[b].value,
        )
        digest = known.get(id(wiring))
        if not digest or digest.left != left or digest.right != right:
            budget.check()
            parts = left, right, repr(wiring.shifts.shape).encode(), *map(np.ndarray.tobytes, wiring)
            digest = Digest(blake2b(b"".join(parts)).digest(), left, right, wiring)
        digests.append(digest)
    return digests
