"""Experts' judgements, in the layouts that researchers keep them in."""

from gridrcm.cases.weights.layouts import expert_tables
from gridrcm.cases.weights.panel import read_best_worst, read_pairwise
from gridrcm.cases.weights.panel_data import BestWorst, Pairwise, Panel

__all__ = ["BestWorst", "Pairwise", "Panel", "expert_tables", "read_best_worst", "read_pairwise"]
