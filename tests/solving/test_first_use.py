"""What happens in a new process, where no kernel is compiled yet."""

import os
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[2]


def run(code, **environment):
    command = [
        sys.executable,
        "-c",
        f"import sys, mowcsp_ortools as mo\nfrom tests.support.models import *\n{code}",
    ]
    result = subprocess.run(command, cwd=ROOT, env=os.environ | environment, capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
    return result.stdout.strip()


def test_a_small_model_imports_neither_numba_nor_ortools():
    code = "print(mo.solve(dense_model(8, 3, 3)).status, 'numba' in sys.modules, 'ortools' in sys.modules)"
    assert run(code) == "complete False False"


def test_auto_does_not_compile_for_a_model_that_enumeration_can_solve(tmp_path):
    code = "print(mo.solve(dense_model(11, 3, 2)).stats.strategy)"
    assert run(code, NUMBA_CACHE_DIR=str(tmp_path)) == "enumeration"
    assert not list(tmp_path.rglob("*.nbi"))


def test_kernels_work_where_no_cache_can_be_written():
    code = """
import tempfile
def refuse(*arguments, **options):
    raise PermissionError
tempfile.TemporaryFile = refuse  # how Numba tries each folder
from native_bnb import compilation
from native_bnb.kernels.grid import build_grid
print(compilation.is_cached(), build_grid.stats.cache_path, build_grid(np.array([[7]]), 1, 0, 4).cells)
"""
    assert run(code) == "False None [7]"


def test_a_second_process_loads_the_kernels_from_disk():
    code = """
from native_bnb import compilation
was_cached = compilation.is_cached()
mo.warm_up()
print(was_cached, sum(len(kernel.stats.cache_misses) for kernel in compilation.KERNELS))
"""
    assert run(code) == "True 0"


def test_the_kernels_also_run_as_plain_python():
    code = """
for model in dense_model(5, 3, 3), dense_model(4, 3, 4, most=10**12), knapsack_model(8, 2):
    print(mo.solve(model, backend="native").costs == enumerated_front(model))
"""
    assert run(code, NUMBA_DISABLE_JIT="1").split() == ["True"] * 3
