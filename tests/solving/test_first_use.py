"""What happens in a new process, where no kernel is compiled yet."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from native_bnb.kernels.jit import CACHE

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


def test_the_kernels_also_run_as_plain_python():
    code = """
for model in dense_model(5, 3, 3), dense_model(4, 3, 4, most=10**12), knapsack_model(8, 2):
    print(mo.solve(model, backend="native").costs == enumerated_front(model))
"""
    assert run(code, NUMBA_DISABLE_JIT="1").split() == ["True"] * 3


LOADING = """
from native_bnb import compilation
was_cached = compilation.is_cached()
if was_cached:
    mo.warm_up()
print(was_cached, sum(len(kernel.stats.cache_misses) for kernel in compilation.KERNELS))
"""


def test_a_second_process_loads_the_kernels_from_disk():
    assert run(LOADING) == "True 0"


@pytest.fixture
def cache(tmp_path):
    """A copy of the cache, and the environment in which it is the only one."""
    shutil.copytree(CACHE.folder, tmp_path / CACHE.folder.name)
    others = dict.fromkeys(["XDG_CACHE_HOME", "LOCALAPPDATA"], str(tmp_path / "home"))
    return tmp_path / CACHE.folder.name, {"NUMBA_CACHE_DIR": str(tmp_path), **others}


def test_a_cache_from_another_processor_is_not_waited_for(cache):
    code = "print(mo.solve(dense_model(30, 3, 2), time_limit=0.2).stats.backend)"
    assert run(code, **cache[1], NUMBA_CPU_NAME="generic") == "cpsat"


@pytest.mark.parametrize("pattern", ["*explore*.nbc", "*explore*.nbi", "seal.json"])
@pytest.mark.parametrize(
    "damage", [lambda data: data[: len(data) // 2], lambda data: data[:-9] + b"?" + data[-8:]]
)
def test_a_damaged_cache_is_thrown_away(cache, pattern, damage):
    path = next(cache[0].rglob(pattern))
    path.write_bytes(damage(path.read_bytes()))
    assert run(LOADING, **cache[1]) == "False 0"
    assert not path.exists()


def test_a_cache_that_has_grown_since_it_was_sealed_is_kept(cache):
    code = "from native_bnb.kernels.grid import build_grid; build_grid(np.ones((3, 2), np.int16), 2, 0, 4)"
    run(code, **cache[1])
    assert run(LOADING, **cache[1]) == "True 0"


def test_a_read_only_cache_is_used(cache):
    code = f"""
import tempfile
real = tempfile.TemporaryFile
def refuse_inside(*arguments, dir=None, **options):  # permissions would not stop a superuser
    if str(dir).startswith({str(cache[0].parent)!r}):
        raise PermissionError
    return real(*arguments, dir=dir, **options)
tempfile.TemporaryFile = refuse_inside
"""
    assert run(code + LOADING, **cache[1]) == "True 0"


def test_ctrl_c_ends_a_compilation_and_keeps_the_warm_start(tmp_path):
    code = """
import signal, subprocess, threading
signal.signal(signal.SIGINT, signal.default_int_handler)
helpers, real = [], subprocess.Popen
def start(*arguments, **options):
    helpers.append(real(*arguments, **options))
    signal.raise_signal(signal.SIGINT)
    return helpers[-1]
from native_bnb import compilation
subprocess.Popen = start
try:
    mo.solve(dense_model(30, 3, 2), backend="native", warm_start=dict.fromkeys(range(30), 0))
except mo.Interrupted as interrupt:
    for thread in set(threading.enumerate()) - {threading.main_thread()}:
        thread.join()
    print(len(interrupt.front), {helper.poll() != 0 for helper in helpers}, compilation.is_loaded())
"""
    homes = dict.fromkeys(["NUMBA_CACHE_DIR", "XDG_CACHE_HOME", "LOCALAPPDATA"], str(tmp_path))
    assert run(code, **homes) == "1 {True} False"
