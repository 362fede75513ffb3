"""Which states a figure counts, and so what a proof about it covers."""

from enum import StrEnum


class Coverage(StrEnum):
    ALL_STATES = "all_states"
    SAMPLE = "sample"
    DIFFERENCES = "differences"
    ORDER_LIMIT = "order_limit"
    COPPER_PLATE = "copper_plate"

    @property
    def is_sampled(self) -> bool:
        return self in (Coverage.SAMPLE, Coverage.DIFFERENCES)

    @property
    def is_local(self) -> bool:
        """Whether the EENS that was planned on holds near one plan only, so that nothing is proven."""
        return self is Coverage.DIFFERENCES

    @property
    def note(self) -> str:
        """What a study says once its states are solved."""
        return _NOTES[self]


_NOTES = {
    Coverage.ALL_STATES: "All states are counted; none is sampled.",
    Coverage.SAMPLE: (
        "The likeliest states are enumerated and the rest are sampled. Any status, bound or gap holds for this sample "
        "only: another seed gives another plan and bound. ± is one standard error."
    ),
    Coverage.DIFFERENCES: (
        "The states are too many to hold, so marginal outage costs come from a Monte Carlo sample. "
        "No bound on the grid's best plan is proven. ± is one standard error."
    ),
    Coverage.ORDER_LIMIT: "Any cost, status, bound or gap holds for the states within the order limit only.",
    Coverage.COPPER_PLATE: "Any cost, status, bound or gap holds for the grid without its network.",
}
