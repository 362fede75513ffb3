"""What every formulation of a calendar, built-in or a user's, is built from."""

from dataclasses import dataclass

from gridrcm.arrays import Ints
from gridrcm.cases.calendar.case import CalendarCase
from gridrcm.models.calendar.problem import CalendarProblem


@dataclass(frozen=True)
class CalendarData:
    """`starts` is a known calendar, which may break rules. `case` is None where the problem has no grid.

    After a presolve, `codes` lists the patterns that each slot may take.
    """

    problem: CalendarProblem
    starts: Ints
    case: CalendarCase | None = None
    codes: list[Ints] | None = None
