"""Sections, load points and ties, with each section's failure rate."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gridrcm.arrays import Floats, Ints
from gridrcm.cases.folder import CaseFolder
from gridrcm.cases.lives import Lives
from gridrcm.cases.radial.tree import Tree
from gridrcm.cases.rows import Rows

VOLL = "lost_load_cost_per_mwh"
MOMENTARY_MINUTES = 5.0  # IEEE 1366


@dataclass(frozen=True)
class Radial:
    case: CaseFolder
    sections: Rows
    load_points: Rows
    tree: Tree
    load_node: Ints
    ties: Ints  # a pair of nodes a row
    find_lives: Callable[[], Lives]  # called on first use, so a study that needs no ages asks for none
    momentary_minutes: float = MOMENTARY_MINUTES  # an interruption that lasts no longer than this is momentary

    @property
    def has_costs(self) -> bool:
        return bool(self.load_points.frame[VOLL].notna().all())

    @cached_property
    def lives(self) -> Lives:
        """At the sections' present ages."""
        return self.find_lives()

    @cached_property
    def failure_rates(self) -> Floats:
        """Each section's faults a year: by its life, or else its fit, or else its length."""
        return np.where(self.lives.has_life, self.lives.rates(), self.sections.frame["failure_rate_per_year"])
