"""Assigns channels to radio masts, from the two spreadsheets in examples/data.

links.csv has a row per pair of masts that can hear each other: what interference costs if their channels are
too close, and what retuning costs if a handover between them has to change channel. masts.csv has each mast's
channels and their licence fees.
"""

from pathlib import Path

import mowcsp_ortools as mo

DATA = Path(__file__).parent / "data"


def main() -> None:
    objectives = {"interference": "!=", "retuning": "==", "fees": None}
    model = mo.read(DATA / "links.csv", nodes=DATA / "masts.csv", objectives=objectives)

    front = mo.solve(model, l={"fees": 10})
    print(front)

    (choice,) = mo.solve(
        model, l={"fees": 10}, prefer=mo.Lexicographic(["interference", "fees"], slack=[3, 0])
    )
    print(f"\nThe cheapest plan within 3 of the least interference: {choice.assignment}")
    for violation in model.evaluate(choice.assignment).violations:
        if interference := violation.costs[0]:
            print(f"  {violation.constraint.scope} interfere, at a cost of {interference}")


if __name__ == "__main__":
    main()
