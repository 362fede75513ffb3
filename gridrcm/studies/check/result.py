"""The result of `check`."""

from dataclasses import dataclass
from typing import ClassVar

import pandas as pd

from gridrcm.studies.result import Result


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class CheckResult(Result):
    """The answer to each outage request.

    Attributes:
        requests: Each job with its start and when it is back_in_service,
            whether it can_be_granted alone, the reasons if not, and the requests
            that it is not_with. added_eens_mwh and added_eens_std_error are blank if the sample is too thin.
            other_starts are the nearest that could be granted, and is_search_complete is false if time ran out.
        conflicts: The requests that pass alone and fail together, with the reasons.
        insecure: Each N-1 violation that a request adds.
        broken_rules: Each rule that a request breaks.
        nearby: The approved outages within four weeks of a request.
        approved_jobs: How many outages were taken as approved.
        contingencies: How many the N-1 test took out.
        ratings: Which ratings it used.

    Example:
        >>> import pandas as pd
        >>> asked = pd.DataFrame({"job": ["A"], "component": "G3", "start": "2029-04-02", "duration_days": 2})
        >>> result = gridrcm.check("rbts", requests=asked, jobs="none", load_profile="rts79", copper_plate=True)
        >>> result.requests["can_be_granted"].tolist()
        [True]
    """

    study: ClassVar[str] = "check"
    requests: pd.DataFrame
    conflicts: pd.DataFrame
    insecure: pd.DataFrame
    broken_rules: pd.DataFrame
    nearby: pd.DataFrame
    approved_jobs: int
    contingencies: int
    ratings: str
