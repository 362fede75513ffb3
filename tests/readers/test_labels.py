"""A result names each component's buses, and passes on the user's own columns."""

import pandapower as pp
import pandas as pd
import pytest
from grids import PAPER, RELIEF, add_line, component_table, empty_net

import gridrcm

OWN = {
    "Substation": ["007", "n/a", "=A1", "东区"],
    "unavailability": [1, 2, 3, 4],
    "circuit": list("abcd"),
    "scale": "x",
}
CARRIED = {
    "Substation": OWN["Substation"],
    "input_unavailability": list("1234"),
    "input_circuit": list("abcd"),
    "input_scale": ["x"] * 4,
}
STUDIES = {
    "adequacy": {},
    "maintain": PAPER,
    "frontier": PAPER | {"points": 3},
    "recovery_sweep": PAPER | {"scales": [1]},
}


@pytest.mark.parametrize("study", STUDIES)
def test_own_columns_come_last_as_typed_and_change_nothing(study):
    plain, result = (
        getattr(gridrcm, study)(RELIEF.net(), RELIEF.components(**own), **STUDIES[study]) for own in ({}, OWN)
    )
    assert result.components.iloc[:4, -4:].to_dict("list") == CARRIED
    pd.testing.assert_frame_equal(result.components.iloc[:, :-4], plain.components)
    assert any("Substation, unavailability, circuit, scale. They are only copied" in text for text in result.warnings)


@pytest.mark.usefixtures("without_figures")
def test_own_columns_reach_a_calendar_that_can_be_read_back(tmp_path):
    grid = RELIEF.net(), RELIEF.components(**OWN)
    when = {"start": "2029-01-01", "days": 14, "copper_plate": True, "load_profile": "none"}
    jobs = pd.DataFrame({"job": ["b", "a"], "element": ["line", "gen"], "index": [2, 0], "duration_days": 1})
    first = gridrcm.schedule(*grid, jobs=jobs, method="anneal", time_limit=1, **when)
    assert first.jobs["Substation"].tolist() == ["东区", "007"]
    gridrcm.write_report(first, tmp_path)
    pd.testing.assert_frame_equal(
        gridrcm.schedule(*grid, jobs=tmp_path / "jobs.csv", **when).jobs[["start", "Substation", "input_circuit"]],
        first.jobs[["start", "Substation", "input_circuit"]],
    )


def test_a_misspelt_column_is_refused_not_carried():
    with pytest.raises(gridrcm.InputError, match="did you mean 'max_interval_days'"):
        gridrcm.adequacy(RELIEF.net(), RELIEF.components(max_intervall_days=400))


def test_each_component_has_its_own_buses_though_a_switch_joins_two():
    net = empty_net(5)
    net.bus["name"] = ["North", "Ring", None, "Mill", "Farm"]
    pp.create_gen(net, 0, 0, max_p_mw=50)
    pp.create_loads(net, [3, 4], 5)
    pp.create_switch(net, 1, 2, "b")
    add_line(net, 0, 2, 50)
    pp.create_transformer3w_from_parameters(net, 1, 3, 4, *[100] * 3, *[40] * 3, *[10] * 3, *[0.3] * 3, 0, 0)
    found = gridrcm.adequacy(net, component_table(("gen", 0), ("line", 0), ("trafo3w", 0))).components
    assert found[["bus_name", "to_bus_name"]].to_numpy().tolist() == [
        ["North", ""],
        ["North", "2"],
        ["Ring", "Mill and Farm"],
    ]
