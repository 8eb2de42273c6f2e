"""`solve_mip` beside pyaugmecon with HiGHS, on the same Pyomo models and the same cores.

pyaugmecon needs Python 3.12 and clashes with OR-Tools, so give the Python of an environment that has
`pyaugmecon[highs]`.
"""

import argparse
import json
import os
import subprocess
import tempfile
from pathlib import Path

import numpy as np
from measuring import duration, header, lead, row, timed
from pyomo_models import RACES, blending

import mowcsp_ortools as mo


def theirs(label: str, python: str) -> tuple[float, np.ndarray]:
    with tempfile.TemporaryDirectory() as folder:  # for its logs
        command = [python, Path(__file__).resolve().with_name("augmecon_worker.py"), label]
        output = subprocess.run(command, cwd=folder, stdout=subprocess.PIPE, text=True, check=True)
    seconds, points = json.loads(output.stdout.splitlines()[-1])
    return seconds, np.array(points)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("python", type=os.path.abspath)
    python = parser.parse_args().python
    mo.warm_up()
    mo.solve_mip(blending(4, 2))
    header("Problem", "Our points", "Its points", "solve_mip", "pyaugmecon", "Ratio", "We miss", "It misses")
    for label, (build, _) in RACES.items():
        front, our_seconds = timed(mo.solve_mip, build(), progress=False)
        seconds, points = theirs(label, python)
        signs = [-1 if name in front.maximize else 1 for name in front.objectives]
        both = signs * front.to_numpy(), signs * points
        times = duration(our_seconds), duration(seconds), f"{seconds / our_seconds:.1f}"
        row(label, len(front), len(points), *times, f"{lead(*both[::-1]):.2%}", f"{lead(*both):.2%}")


if __name__ == "__main__":
    main()
