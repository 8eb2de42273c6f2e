import ast
import sys
from pathlib import Path

import mowcsp_ortools as mo
import native_bnb


def test_native_bnb_imports_nothing_above_it():
    imported = set()
    for path in Path(native_bnb.__file__).parent.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                imported |= {alias.name.split(".")[0] for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                imported.add((node.module or "").split(".")[0])
    assert imported - sys.stdlib_module_names == {"llvmlite", "native_bnb", "numba", "numpy"}


def test_the_public_names_are_the_listed_ones():
    assert sorted(name for name in vars(mo) if not name.startswith("_")) == sorted(mo.__all__)
