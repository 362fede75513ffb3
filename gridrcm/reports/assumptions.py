"""The defaults that a result rests on, gathered by what they are about."""

import re
from collections import defaultdict
from collections.abc import Sequence
from itertools import groupby

from gridrcm.messages import Assumption
from gridrcm.reports.figures import count, duration

# By the pattern of their names, with those that move an answer most first.
TOPICS = {
    "Typical or example data": "data_source|the case's settings",
    "The network": "network|capacity_mw",
    "How fast components age": "beta|alpha[12]",
    "The load": "load_profile|load years",
    "Planned outages": "planned_outages",
    "Wind and sun": ".*credit|profiles",
    "Today's practice": "current_.*|last_.*",
    "The first year": "first_year",
    "When work begins": "start_time|start_weekdays",
    "How much a service restores": "hazard_factor|age_factor",
    "Costs": ".*_material_cost",
    "Limits on the plan": "(min|max)_.*",
    "The storm": r"storm\..*",
    "The poles": r"pole\..*",
    "A length of 1 km for lines with none": "length_km",
    "Switches and protection": "protection|parallel (circuits|transformers)|branches out of service",
    "Equipment that never fails": "unlisted .*",
    "Average loads and customers": "average_mw|customers.*",
    "Embedded generation": "embedded generation",
    "The value of lost load": "lost_load_cost_per_mwh",
    "Phase shifters": "phase shifters",
    "The weights of the criteria": "weights",
    "Experts' ties": "expert .*",
    "Forced outage rates": "forced_outage_rate",
    "The time zone": "timezone",
    "Jobs' hours": "end|daily_hours .*",
}
IN_SENTENCES = ("load_profile", "profiles", "network", "protection")


def assumed(assumptions: Sequence[Assumption]) -> list[str]:
    """A line a topic, in which neighbours that cover as many components stand together."""
    by_topic = defaultdict(list)
    for each in assumptions:
        by_topic[_topic(each.name)].append(each)
    in_order = dict.fromkeys([*TOPICS, *by_topic])
    return [f"{topic}: {_values(by_topic[topic])}." for topic in in_order if topic in by_topic]


def _topic(name: str) -> str:
    for topic, names in TOPICS.items():
        if re.fullmatch(names, name):
            return topic
    return name.replace("_", " ").capitalize()


def in_the_lead(assumptions: Sequence[Assumption]) -> list[str]:
    """The load moves a figure many times over, so naming its topic is not enough."""
    return [
        f"It is assumed that {each.value}. With a year of your own load (--load-profile FILE), the figures may be far "
        "from these."
        for each in assumptions
        if each.name == "load_profile"
    ]


def _values(assumptions: Sequence[Assumption]) -> str:
    return "; ".join(
        ", ".join(map(_value, alike)) + ("" if users is None else f", for {count(users, 'component')}")
        for users, alike in groupby(assumptions, lambda assumption: assumption.components)
    )


def _value(assumption: Assumption) -> str:
    name, value = assumption.name, assumption.value
    if isinstance(value, str):
        return f"{value} ({name})" if name in IN_SENTENCES or " " in name else f"{name} is {value}"
    return f"{name} = {value:g}" + (f" ({duration(value)})" if name.endswith("_days") and value > 60 else "")
