"""Who gets the cores: the prover whose end seems nearest, or what finds most if none will end in time.

That method is the *leader*. Every other one gets a small share of the leader's time, so no choice is final.
"""

import math
from typing import NamedTuple

from native_bnb.core.run import Resources, search_cost
from native_bnb.core.tuning import Tuning
from native_bnb.schedule.contender import Contender


class Ranking(NamedTuple):
    order: list[Contender]  # the leader first
    due: list[Contender]  # those behind it that have had less than their share
    reason: str
    is_late: bool  # whether no prover is expected to end within the time limit


class _Prospects(NamedTuple):
    """Of a proof. Seconds are on one thread."""

    left: dict[Contender, float]  # until each method's end
    handicaps: dict[Contender, float]
    available: float
    doubted: float  # see `_doubted_seconds`
    lateness: float  # the time that the quickest proof needs, as a multiple of what is available

    @classmethod
    def of(cls, ready: list[Contender], resources: Resources) -> "_Prospects":
        tuning = resources.budget.tuning
        handicaps = _handicaps(ready, tuning)
        left = {method: handicaps[method] * _seconds_left(method, tuning) for method in ready}
        available = resources.workers * max(resources.budget.remaining, tuning.least_turn)
        doubted = _doubted_seconds(ready, tuning)
        ends = [max(left[e], min(e.projected_seconds, doubted)) for e in ready if e.is_prover]
        return cls(left, handicaps, available, doubted, min(ends, default=doubted) / available)

    @property
    def is_late(self) -> bool:
        return self.lateness > 1


def ranking_of(
    ready: list[Contender], last: Ranking, resources: Resources, now: float, points: int
) -> Ranking:
    """Of the methods that have finished planning."""
    tuning = resources.budget.tuning
    prospects = _Prospects.of(ready, resources)
    # A change of leader costs some setting up, so the last one stays until another is clearly ahead.
    loyalties = {method: tuning.loyalty if method in last.order[:1] else 1 for method in ready}
    order = sorted(ready, key=lambda method: prospects.left[method] / loyalties[method])
    reason = "its end seems the nearest"
    if favoured := [method for method in order if method.has_head_start(now)]:
        order = [method for method in order if method.backend == favoured[0].backend]
        reason = "it suits the model best"
    rates = _rates(ready)
    gaining = {method: rates[method] for method in _worth_cores(order, rates, prospects, points, tuning)}
    if seekers := [method for method in order if method.outlook.seeks_first_point and not points]:
        order.sort(key=lambda method: method is not seekers[0])
        reason = "no solution is known yet"
        gaining = dict.fromkeys(gaining, 0.0)
    elif gaining:
        order.sort(key=lambda method: -gaining.get(method, -1) * loyalties[method])
        reason = "no proof will end in time, and it improves the front fastest"
    due = [
        method
        for method in order[1:]
        if method.used < _share(method, order[0], gaining, prospects, tuning) * order[0].used
    ]
    return Ranking(order, sorted(due, key=lambda method: method.used), reason, prospects.is_late)


def _worth_cores(
    methods: list[Contender],
    rates: dict[Contender, float],
    prospects: _Prospects,
    points: int,
    tuning: Tuning,
) -> list[Contender]:
    """For what they gain. The less hope there is of a proof, the less that has to be."""
    is_huge = prospects.doubted > 0 and points > 1
    if not prospects.is_late and not is_huge:
        return []
    is_hopeless = is_huge and prospects.is_late and prospects.doubted > prospects.available
    has_rival = any(method.outlook.seconds_left is not None for method in methods)

    def is_of_use(method: Contender) -> bool:
        """A finder that finds nothing more yields to a prover that sees its own end."""
        if method.is_prover:
            return (method.outlook.gap or 1) < tuning.useful_gap
        return method.still_finds or not has_rival

    return [
        method
        for method in methods
        if rates[method] * prospects.lateness > tuning.least_yield or (is_hopeless and is_of_use(method))
    ]


def _share(
    method: Contender,
    leader: Contender,
    gaining: dict[Contender, float],
    prospects: _Prospects,
    tuning: Tuning,
) -> float:
    """Of the leader's time: more, the nearer it comes to the leader's gains or to the leader's end."""
    if not (method.is_prover or prospects.is_late or prospects.doubted):
        return 0.0
    shares = [(tuning.late_share if gaining else tuning.trailing_share) / prospects.handicaps[method]]
    if method in gaining:
        shares.append(gaining[method] / (gaining.get(leader) or 1))
    if prospects.is_late and method.outlook.gap == math.inf:
        shares.append(tuning.first_bounds_share)
    progress, _, claim, *_ = method.outlook
    if progress > 0 and claim is not None and 0 < claim < prospects.available:
        shares.append(min(prospects.left[leader], tuning.trailing_share * prospects.available) / claim)
    return min(max(shares), 1)


def _rates(ready: list[Contender]) -> dict[Contender, float]:
    """Of gain per second. Whatever a method has gained so far, no more than the gap is left to find."""
    gap = min((method.outlook.gap for method in ready if method.outlook.gap), default=math.inf)
    return {
        method: min(method.finds.rate, math.inf if method.outlook.gap else gap / max(method.used, 1))
        for method in ready
    }


def _doubted_seconds(ready: list[Contender], tuning: Tuning) -> float:
    """What a proof is taken to need until its progress shows otherwise, if every estimate is enormous."""
    least = min((method.outlook.cost for method in ready if method.outlook.cost is not None), default=0)
    return (least / tuning.doubted_bits) ** 2 if least > search_cost(tuning.large_bits) else 0


def _handicaps(ready: list[Contender], tuning: Tuning) -> dict[Contender, float]:
    """How many times as long as the most promising one each was expected to take."""
    costs = {
        method: method.outlook.cost
        for method in ready
        if method.is_prover and method.outlook.cost is not None
    }
    least = min(costs.values(), default=0)
    return {method: 2.0 ** min(costs.get(method, least) - least, tuning.most_handicap) for method in ready}


def _seconds_left(method: Contender, tuning: Tuning) -> float:
    """On one thread."""
    if not method.is_prover:
        return math.inf
    if method.outlook.seconds_left is not None:
        optimism = tuning.optimism + tuning.warming_seconds / max(method.used, tuning.planning_seconds)
        return optimism * method.outlook.seconds_left
    gamble = tuning.stalled_gamble if method.has_stalled else tuning.gamble
    return min(method.projected_seconds, gamble * method.used)


def threads_for(ranking: Ranking, free: int) -> dict[Contender, int]:
    """One for each method that is due, and the rest in order to those that can use them."""
    threads = dict.fromkeys(ranking.order, 0)
    for method in ranking.due[: max(1, free - 1)]:
        threads[method] = 1
        free -= 1
    for method in ranking.order:
        if method.is_prover or ranking.is_late or method is ranking.order[0]:
            had = threads[method]
            useful = method.outlook.useful_threads
            threads[method] = had + free if useful is None else max(had, min(had + free, useful))
            # A call that cannot pause keeps its thread, whatever the method is allotted.
            taken = max(threads[method], method.outlook.busy_threads or 0)
            free = max(0, free + had - taken)
    for leader in ranking.order[:1]:
        threads[leader] += free
    return threads
