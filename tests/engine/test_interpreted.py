"""With the compiler off every kernel is plain Python, and is still exact."""

import os
import subprocess
import sys
from pathlib import Path

SMALL_CASES = """
import warnings
import test_exactness as exactness
from simplicial_sim import jit

warnings.simplefilter("ignore", UserWarning)
assert not jit.ENABLED
exactness.REPLICAS = 250
for path in [
    ("sis", "gillespie", "uniformization"),
    ("sir", "gillespie", "spreading"),
    ("power_law", "gillespie", "auto"),
    ("saiqs", "gillespie", "mixed"),
    ("sir", "gillespie", "lanes"),
    ("weather", "gillespie", "lanes"),
    ("sir", "discrete", "auto"),
]:
    print(exactness.agreement(exactness.CASES[path[0]][0], *path) > exactness.LEVEL)
wrong = exactness.CASES["sir"][0].replace(mu=0.6)
print(exactness.agreement(wrong, "sir", "gillespie", "spreading") > exactness.LEVEL)
"""


def test_samplers_agree_with_the_master_equation_when_the_compiler_is_off():
    here = Path(__file__).parent
    path = os.pathsep.join(map(str, (here, here.parent, here.parents[1])))
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1", "PYTHONPATH": path}
    done = subprocess.run(
        [sys.executable, "-c", SMALL_CASES], env=environment, capture_output=True, text=True
    )
    assert done.stdout.split() == ["True"] * 7 + ["False"], done.stderr
