"""Experts' judgements, in the layouts that researchers keep them in."""

from gridrcm.cases.weights.layouts import expert_tables
from gridrcm.cases.weights.panel import BestWorst, Pairwise, Panel, read_best_worst, read_pairwise

__all__ = ["BestWorst", "Pairwise", "Panel", "expert_tables", "read_best_worst", "read_pairwise"]
