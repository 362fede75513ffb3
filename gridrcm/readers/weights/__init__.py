"""Experts' judgements, in the layouts that researchers keep them in.

`layouts` brings `blocks`, a `square` or a `survey` to one table of `answers`, which `panel` checks.
"""

from gridrcm.readers.weights.layouts import expert_tables
from gridrcm.readers.weights.panel import read_best_worst, read_pairwise

__all__ = ["expert_tables", "read_best_worst", "read_pairwise"]
