"""Frequency plans beside toulbar2.

Every exact solve runs in a process of its own. The command fails if two fronts differ.
"""

from instances import Frequencies
from measuring import duration, header, in_own_process, row, solved, timed
from rivals import toulbar2_frequencies

EXACT = [
    Frequencies(22, 36, 0.35),
    Frequencies(14, 44, 0.7, retunes=True),
    Frequencies(20, 36, 0.35, retunes=True),
]
CAP = 60  # seconds for toulbar2


def label(problem: Frequencies) -> str:
    shape = f"{problem.links} links, {problem.values} frequencies, {problem.density:.0%} of pairs"
    return shape + ", retuning" * problem.retunes


def main() -> None:
    header("Problem", "Points", "auto", "Peak memory", "toulbar2")
    for problem in EXACT:
        costs, seconds, peak = in_own_process(None, solved, problem, "auto")
        rival = in_own_process(CAP, timed, toulbar2_frequencies, problem)
        if rival and rival[0] != costs:
            raise SystemExit(f"The fronts of {label(problem)} differ.")
        row(
            label(problem),
            len(costs),
            duration(seconds),
            f"{peak} MB",
            duration(rival[1]) if rival else f"over {CAP} s",
        )


if __name__ == "__main__":
    main()
