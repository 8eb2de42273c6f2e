"""Plants faults in bounds, pruning and reuse, one at a time, to see which the differential tests find.

Run it with `python -m tests.planted_faults`. Each fault takes a compilation, in a copy of the project.
"""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).parents[1]
TESTS = (
    "tests/solving/test_long_sessions.py::test_mixed_edits_and_options_match_enumeration",
    "tests/solving/test_differential.py",
)

FAULTS = {
    "a corner is one too low": (
        "kernels/corners.py",
        "corners[size, h] = point[h] - 1",
        "corners[size, h] = point[h] - 2",
    ),
    "the grid rounds points down": (
        "kernels/grid.py",
        "position = -((axes[h, _ORIGIN] - points[row, h] - margin) >> axes[h, _SHIFT])",
        "position = (points[row, h] + margin - axes[h, _ORIGIN]) >> axes[h, _SHIFT]",
    ),
    "the sum's ceiling is one too low": (
        "kernels/directions.py",
        "query.sum_limit >> dropped",
        "query.sum_limit - 1 >> dropped",
    ),
    "cones hide ties": (
        "kernels/archive.py",
        "np.diff(starts) >= self._query.ties",
        "np.diff(starts) >= min(2, self._query.ties)",
    ),
    "the lower bound set is one too high": (
        "kernels/lower_bound_set.py",
        "np.maximum(coarse[:, h] - fall, 0) <<",
        "np.maximum(coarse[:, h] - fall + 1, 0) <<",
    ),
    "a doll bounds the one inside it": (
        "search/dolls.py",
        "for depth in range(top + 1):",
        "for depth in range(top + 2):",
    ),
    "a row fails at its upper bound": (
        "search/propagation.py",
        "<= state.sums[place] <= row[_UPPER])",
        "<= state.sums[place] < row[_UPPER])",
    ),
    "a partial sum fails at its limit": (
        "elimination/sums.py",
        "if total[h] > limits[h]:",
        "if total[h] >= limits[h]:",
    ),
    "a beam passes for exact": ("elimination/passes.py", "    return keep, False", "    return keep, True"),
    "a need fails when the rest just meets it": (
        "diagrams/layers.py",
        "and need > row[REST]:",
        "and need >= max(1, row[REST]):",
    ),
    "a dive passes for exact": ("diagrams/passes.py", "beam = False, int", "beam = True, int"),
    "a state that needs less hides ties": (
        "diagrams/dominance.py",
        "vectors[batch], m)]",
        "vectors[batch], 0)]",
    ),
    "a value goes although it ties": (
        "consistency/plan.py",
        "int(query.ties > 1) if sees_all",
        "0 if sees_all",
    ),
    "a second branch loses a value": (
        "consistency/diver.py",
        "state.places >= frames[:, TAKEN, None]",
        "state.places > frames[:, TAKEN, None]",
    ),
    "a variable goes although its values trade off": (
        "presolve/reduction.py",
        "if len(self._matters) > 1 and",
        "if len(self._matters) > 2 and",
    ),
    "each component takes the whole tolerance": (
        "components/decomposition.py",
        " * is_free // len(groups)",
        " * 2",
    ),
    "symmetry overlooks coarse costs": (
        "search/plan.py",
        "Feature.CONSTRAINTS.cover(problem)",
        "Feature.CONSTRAINTS.cover(problem.relaxed)",
    ),
    "a sample of the last front settles values": ("reuse/inheritance.py", "if settled:", "if False:"),
    "a share stays where the costs were": (
        "core/query.py",
        "self.shares.zeros - offsets",
        "self.shares.zeros",
    ),
}


def is_caught(name: str, right: str, wrong: str) -> bool:
    with tempfile.TemporaryDirectory() as folder:
        for part in ("mowcsp_ortools", "native_bnb", "tests"):
            shutil.copytree(ROOT / part, Path(folder, part), ignore=shutil.ignore_patterns("__pycache__"))
        shutil.copy(ROOT / "pyproject.toml", folder)
        path = Path(folder, "native_bnb", name)
        assert path.read_text().count(right) == 1, f"{name} has changed: plant the fault anew"
        path.write_text(path.read_text().replace(right, wrong))
        command = [sys.executable, "-m", "pytest", "-x", *TESTS]
        environment = os.environ | {"NUMBA_CACHE_DIR": folder}
        result = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
        return "FAILED" in result.stdout


if __name__ == "__main__":
    for description, fault in FAULTS.items():
        print("caught" if is_caught(*fault) else "MISSED", description, flush=True)
