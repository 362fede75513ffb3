"""A report leads with the decision, in the reader's own names, and defines its terms."""

import re

import pandas as pd
import pytest
from grids import PAPER, RELIEF, SmallGrid
from radials import random_radial

import gridrcm
from gridrcm.reports.maintenance.changes import like_components
from gridrcm.reports.names import component_names
from gridrcm.reports.subjects import summary_of
from gridrcm.reports.terminal import print_summary

SPUR = SmallGrid([0, 40, 30], [(0, 20)] * 6, [(0, 1, 5, 100), (0, 1, 5, 100), (1, 2, 5, 100)])


@pytest.fixture(scope="module")
def rbts():
    return gridrcm.maintain("rbts", budget=450)


def printed(result, capsys):
    print_summary(summary_of(result))
    return " ".join(capsys.readouterr().out.split())


@pytest.mark.parametrize(
    ("cells", "shown"),
    [
        ({"name": "line 7", "bus_name": "7", "to_bus_name": "8"}, "line 7 (bus 7 to 8)"),
        ({"name": "L9 (5-6)", "bus_name": "5", "to_bus_name": "6"}, "L9 (5-6)"),
        ({"name": "L15-16", "bus_name": "5", "to_bus_name": "6"}, "L15-16 (bus 5 to 6)"),
        ({"name": "tie", "bus_name": "Oak", "to_bus_name": "Elm", "asset": "A-1"}, "tie (A-1, Oak to Elm)"),
        ({"name": "G A-1", "bus_name": "Oak", "to_bus_name": "", "asset": "A-1"}, "G A-1"),
    ],
)
def test_a_name_gains_only_what_it_does_not_say(cells, shown):
    assert component_names(pd.DataFrame([{"element": "line", "index": 7} | cells])) == [shown]


def test_the_decision_comes_before_the_tables_and_the_method(rbts, capsys):
    text = printed(rbts, capsys)
    parts = ["The plan saves", "of a budget of 450", "Assumed", "The changes that", "Total cost", "lower bound"]
    places = [text.index(part) for part in parts]
    assert places == sorted(places)
    assert f"{round(rbts.saving * 1e4, -2):,.0f} CNY a year" in text[: places[1]]
    assert not re.search(r"\d\.\d days|× 10⁴", text)


def test_a_budget_is_shown_beside_what_is_spent_of_it():
    free = gridrcm.maintain(RELIEF.net(), RELIEF.components(), **PAPER).plan
    budget = int(0.9 * (free.a_level_cost + free.c_level_cost))
    result = gridrcm.maintain(RELIEF.net(), RELIEF.components(), budget=budget, **PAPER)
    spent = re.search(rf"([\d,.]+) of a budget of {budget:,}", " ".join(summary_of(result).lead))
    assert float(spent[1].replace(",", "")) == pytest.approx(budget, rel=1e-3)


def test_like_units_are_one_change_and_a_spur_stands_alone_with_its_reason():
    result = gridrcm.maintain(SPUR.net(), SPUR.components(), **PAPER)
    steps = summary_of(result).advice.steps
    assert sorted(step.subject.partition(":")[0] for step in steps)[:2] == ["2 lines", "6 units"]
    (spur,) = (step for step in steps if "cuts off" in step.reason)
    assert "(bus 1 to 2)" in spur.subject
    assert spur.reason.endswith("Its outage cuts off bus 2.")


def test_the_changes_hold_each_component_once_and_add_up_to_the_saving(rbts):
    changes = like_components(rbts)
    assert sorted(name for names in changes["names"] for name in names) == sorted(rbts.components["name"])
    assert changes["saving"].sum() == pytest.approx(rbts.saving)
    assert changes["saving"].is_monotonic_decreasing
    saving = rbts.components.set_index("name")["saving"].abs()
    assert all(saving[names[0]] == pytest.approx(saving[names].max(), rel=0.01) for names in changes["names"])


def test_only_ten_changes_are_listed_and_the_rest_are_counted():
    grid = SmallGrid([0, 40], [(0, 20)] * 11, [(0, 1, 5, 100)])
    table = grid.components(group=[f"group {number}" for number in range(12)])
    advice = summary_of(gridrcm.maintain(grid.net(), table, **PAPER)).advice
    assert len(advice.steps) == 10
    assert "The plan for 2 other components" in advice.caption


@pytest.mark.usefixtures("without_figures")
def test_the_users_own_columns_reach_the_page(tmp_path):
    table = RELIEF.components(asset=["A-1", "A-2", "A-3", "A-4"], Depot=["<North>", "South", "South", "South"])
    gridrcm.write_report(gridrcm.maintain(RELIEF.net(), table, **PAPER), tmp_path)
    page = (tmp_path / "report.html").read_text("utf-8")
    assert all(text in page for text in ("Depot", "&lt;North&gt;", "A-3"))


@pytest.mark.parametrize(
    ("study", "case", "terms"),
    [
        ("adequacy", [SPUR.net(), SPUR.components()], ["EENS", "LOLP", "LOLE"]),
        ("feeders", ["rbts-bus6"], ["SAIFI", "SAIDI", "CAIDI", "ENS"]),
    ],
)
def test_each_term_is_defined_once(study, case, terms, capsys):
    text = printed(getattr(gridrcm, study)(*case), capsys)
    assert [len(re.findall(rf"\b{term} is (the|what)\b", text)) for term in terms] == [1] * len(terms)


def test_the_frontier_shows_what_a_budget_limits():
    result = gridrcm.frontier(RELIEF.net(), RELIEF.components(), points=3, **PAPER)
    block = summary_of(result).blocks[0]
    assert block.headings[0][0] == "Planned spending"
    spending = float(block.rows(1)[0][0].replace(",", ""))
    plan = gridrcm.maintain(RELIEF.net(), RELIEF.components(), **PAPER | {"lost_load_cost": 0}).plan
    assert spending == pytest.approx(plan.a_level_cost + plan.c_level_cost, rel=1e-3)


def test_the_most_critical_feeder_has_the_longest_bar():
    matrix = pd.DataFrame({"SAIFI": [1, 3, 2], "SAIDI": [2, 9, 4]}, ["calm", "worst", "middle"])
    axes = gridrcm.plot(gridrcm.rank(matrix, weights={"SAIFI": 0.5, "SAIDI": 0.5}), "ranking").axes[0]
    widths = {
        label.get_text(): bar.get_width() for label, bar in zip(axes.get_yticklabels(), axes.patches, strict=True)
    }
    assert sorted(widths, key=widths.get) == ["calm", "middle", "worst"]


def test_protection_leads_with_the_chance_of_failing():
    components = pd.DataFrame({"component": ["relay", "breaker"], "reliability": 0.99})
    paths = pd.DataFrame({"path": ["only"], "function": "trip", "components": "relay, breaker"})
    lead = summary_of(gridrcm.protection({"components": components, "paths": paths})).lead
    assert lead[0] == "The chance that the scheme fails is 2% (1 in 50)."


def test_a_typhoons_money_is_called_an_expected_loss():
    case = random_radial(0, size=6, ties=1)
    case["sections"] = case["sections"].assign(pole_span_m=100)
    plans = summary_of(gridrcm.typhoon(case, pressure_drop=30, heading=0, site_km=(20, 50), harden=1)).blocks[0]
    headings = [heading for heading, _ in plans.headings]
    assert any(heading.startswith("Expected loss") for heading in headings)
    assert "Cost" not in headings


def test_a_fit_leads_with_all_its_groups(rbts_fit):
    counts, lead = rbts_fit.groups["verdict"].value_counts(), summary_of(rbts_fit).lead
    assert lead[0].startswith(f"The records show ageing in {counts['ages']} of 10 groups.")
    assert lead[0].endswith(f"For {counts['cannot tell yet']}, they are too few to tell.")
    assert len(summary_of(rbts_fit).details) == 10
