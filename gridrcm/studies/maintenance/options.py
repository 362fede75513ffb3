"""The keywords that every maintenance study takes."""

from typing import Annotated

from gridrcm.cases.maintenance import Recovery
from gridrcm.cases.own_functions import ExtraCost, Hazards
from gridrcm.studies.keywords import Keyword
from gridrcm.studies.states import GridOptions


class MaintenanceOptions(GridOptions, total=False):
    """On a radial case, only `seed` applies of those that every study of a grid takes."""

    lost_load_cost: Annotated[
        float | None, Keyword("The value of lost load (VOLL), in money a MWh. Default: the case's.")
    ]
    labour_cost: Annotated[float | None, Keyword("Money for each hour of work. Default: the case's.")]
    recovery: Annotated[
        Recovery | float | None,
        Keyword(
            "How much wear a service leaves: a Recovery, or a number that multiplies both of its factors. "
            "Default: the case's, or else Recovery()."
        ),
    ]
    ageing: Annotated[
        str | None,
        Keyword(
            "'posterior' plans on what the records leave possible, and on the prior where a component has neither "
            "records nor a whole hazard. 'paper' gives such a component the hazard of Zhao et al. instead. 'best-fit' "
            "does so too, and takes each best fit as the truth. Default: the case's, or else 'posterior'."
        ),
    ]
    max_step: Annotated[
        float | None,
        Keyword(
            "No time between services or overhauls goes beyond this many times today's; math.inf lifts the limit. "
            "Default: the case's, or else 2 for components planned on a posterior or the prior, "
            "and no limit for others."
        ),
    ]
    caution: Annotated[
        float | None,
        Keyword(
            "Posterior standard deviations added to the cost of each change from today. Default: the case's, or else 1."
        ),
    ]
    planned_outages: Annotated[
        str | None,
        Keyword(
            "'random' lets services and overhauls fall at any hour. 'scheduled' costs them on the dates that a "
            "calendar would give them, and proves no bound. Default: the case's, or else 'scheduled'."
        ),
    ]
    hazard: Annotated[
        Hazards | None,
        Keyword(
            "Your own failures a year, by age in years: a function, pairs of an age and a rate, or a dict of "
            "those by name, asset or group. Default: the hazard in the components table."
        ),
    ]
    extra_cost: Annotated[
        ExtraCost | None,
        Keyword("A function (component, interval_years, cycle_ratio) that gives more money a year. Default: none."),
    ]
