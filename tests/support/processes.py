"""Running code where nothing is imported or loaded yet."""

import os
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[2]


def in_new_process(code, **environment):
    command = [
        sys.executable,
        "-c",
        f"import sys, mowcsp_ortools as mo\nfrom tests.support.models import *\n{code}",
    ]
    result = subprocess.run(command, cwd=ROOT, env=os.environ | environment, capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
    return result.stdout.strip()
