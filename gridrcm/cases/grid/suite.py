"""The named suite of generated grids. Published results refer to these names, so a recipe never changes."""

import atexit
import shutil
import tempfile
from functools import cache
from itertools import product
from pathlib import Path

from gridrcm.cases.builtin import SUITE_NAMES
from gridrcm.cases.grid.generator import Recipe

SIZES, CONGESTIONS, BUDGET_SHARES = (6, 10, 14, 20, 30, 40), (0.4, 0.9), (None, 0.8, 0.5)

SUITE = {
    name: Recipe(*levels, seed)
    for seed, (name, levels) in enumerate(zip(SUITE_NAMES, product(SIZES, CONGESTIONS, BUDGET_SHARES), strict=True), 1)
}


@cache
def suite_folder(name: str) -> Path:
    """The case's folder, which is generated on first use and lasts as long as this process."""
    scratch = tempfile.mkdtemp(prefix="gridrcm-")
    atexit.register(shutil.rmtree, scratch, ignore_errors=True)
    return SUITE[name].write(Path(scratch) / name)
