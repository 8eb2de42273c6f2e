"""Forces paths through the numbers that choose between them."""

import math
from dataclasses import replace
from unittest import mock

from native_bnb.core import budget


def tuned(**changes):
    """Inside, every new budget has these changes to its tuning, on top of any from further out."""
    tuning = replace(budget.Tuning(), **changes)
    return mock.patch.object(budget, "Tuning", lambda: tuning)


ALONE = math.inf  # a delay after which no other form of the problem starts
TWO_PHASES = {"bits_worth_relaxing": (0, 0), "relaxing_delays": (0, 0), "others_delay": ALONE}
WITHOUT_TWO_PHASES = {"bits_worth_relaxing": (math.inf, math.inf)}
FORMS = {
    "relaxed": {"loose_share": 0.3, "relaxed_head_start": ALONE},
    "split goals": {"light_share": 1, "most_split": 6, "loose_share": 2, "form_delays": (0, ALONE, ALONE)},
    "all at once": {
        "loose_share": 0.3,
        "relaxed_head_start": 0,
        "light_share": 1,
        "form_delays": (0, 0, 0),
        "bits_without_helpers": 0,
        "least_turn": 1e-4,
        "runner_up_bits": 99,
        "close_call": 99,
        "close_call_delay": 0,
        "bits_worth_relaxing": (0, 0),
        "relaxing_delays": (0, 0),
    },
}
"""Tunings that send medium models through each transform, or through many methods side by side."""
