"""What is known of a front, and under which restrictions, in sentences for a reader who did not solve it."""

from mowcsp_ortools._results.sequence import PointSequence
from mowcsp_ortools._results.status import Status
from mowcsp_ortools._results.tables import gap_text, tolerance_text

_MOST_VALUES = 20  # that one sentence lists


def claims(front: PointSequence) -> list[str]:
    scope = " under the restrictions below" if front.restrictions else ""
    is_preferred = front._contents.is_preferred
    if front.status == Status.INFEASIBLE:
        return [f"No plan meets the model's rules{scope}."]
    if not len(front):
        return [f"No plan has been found{scope}, but one may exist."]
    if front.status == Status.COMPLETE:
        subject = "This is the preferred one of" if is_preferred else "These are all"
        return [f"{subject} the best trade-offs{scope}."]
    if front.status == Status.APPROXIMATE and not is_preferred:
        # Early files do not hold it.
        tolerance = f"a tolerance of {tolerance_text(front)}" if front.tolerance else "a tolerance"
        return [
            f"Every possible plan{scope} is matched or beaten by one of these points, within {tolerance}."
        ]
    sentences = [_how_many_are_proven(front, scope)]
    if not is_preferred:
        sentences.append(
            f"Other trade-offs may be missing. The gap is {gap_text(front.gap)}: no missing plan is ahead "
            "of all these points by more than that share of an objective's range."
        )
    if front.tolerance:
        sentences.append(f"The search had a tolerance of {tolerance_text(front)}.")
    return sentences


def _how_many_are_proven(front: PointSequence, scope: str) -> str:
    proven = int(front._contents.proven.sum())
    if proven == len(front):
        return f"Every point here is proven to be one of the best trade-offs{scope}."
    if not proven:
        return f"Every plan here meets the model's rules, but better ones may exist{scope}."
    return (
        f"Every plan here meets the model's rules. The points that are proven to be among the best "
        f"trade-offs{scope} number {proven:,} of {len(front):,}, and better plans may exist for the rest."
    )


def restrictions_in_words(front: PointSequence) -> list[str]:
    given = front.restrictions
    sentences = [
        f"{name} is at {'least' if name in front.maximize else 'most'} {worst}."
        for name, worst in given.get("l", {}).items()
    ]
    if "s" in given:
        sentences.append(f"The objectives add up to at most {given['s']}.")
    sentences += [f"{_named(front, name)} is fixed at {value}." for name, value in front._contents.fixed]
    for name, values in given.get("forbidden", {}).items():
        others = [f"one of {len(values) - _MOST_VALUES:,} more values"] * (len(values) > _MOST_VALUES)
        listed = " or ".join([*map(str, values[:_MOST_VALUES]), *others])
        sentences.append(f"{_named(front, name)} may not be {listed}.")
    return sentences


def _named(front: PointSequence, variable: object) -> str:
    return variable if isinstance(variable, str) else f"Variable {variable}"
