"""The result of `renew`."""

from dataclasses import dataclass
from typing import ClassVar

import pandas as pd

from gridrcm.solvers.result import Status
from gridrcm.studies.result import Result


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class RenewalResult(Result):
    """The programme that `renew` found. Costs and savings are present values, over the assets and all their successors.

    Attributes:
        status: How sure the programme is, as a Status. 'optimal' is to 0.01 % of the saving.
        objective: The expected cost of replacements, failures and lost load.
        saving: How much less that is than with nothing replaced within the horizon.
        saving_low: The lower end of the saving's 95 % range. It is None where no life has a posterior.
        saving_high: The upper end of that range.
        lower_bound: No programme costs less. It is None where nothing is proven.
        gap: How far the bound is below the objective, as a share of the objective.
        method: The method that ran.
        solver: Its solver, if it has one.
        currency: The unit of all money here.
        discount_rate: The yearly rate.
        has_network: Whether lost load was priced on a grid or a feeder.
        assets: Each asset's replace_year, which is blank for later; its best_year with no budget, and the
            best_age_years of its successors, both blank for never; and what lies behind those.
        years: Each year's budget, spending, replacements and expected_failures, the failures_with_no_renewal, and the
            backlog at its end: the assets that are past their best year, and their backlog_cost.
        methods: The saving of each ranking, beside that of the method that ran.
        budgets: The saving, replacements and expected failures with a tenth less and a tenth more money.

    Example:
        >>> result = gridrcm.renew("transformers40", first_year=2030, method="oldest")
        >>> bool((result.years["spending"] <= result.years["budget"]).all())
        True
    """

    study: ClassVar[str] = "renew"
    status: Status
    objective: float
    saving: float
    saving_low: float | None
    saving_high: float | None
    lower_bound: float | None
    gap: float | None
    method: str
    solver: str | None
    currency: str
    discount_rate: float
    has_network: bool
    assets: pd.DataFrame
    years: pd.DataFrame
    methods: pd.DataFrame
    budgets: pd.DataFrame
