"""One feeder, one answer: a distribution network's template, and the studies of a grid that refuse it."""

import shlex

import pandapower as pp
import pandapower.networks as pn
import pandas as pd
import pytest
from grids import AT_PEAK, add_line, component_table, empty_net

import gridrcm
from gridrcm.readers.grid.open_ties import open_ties
from gridrcm.readers.grid.sources import open_grid
from gridrcm.readers.template import write_template

RATES = {"failure_rate": 0.05, "repair_hours": 8, "switching_hours": 1}
LINES = component_table(*(("line", index) for index in range(4)), failure_rate_per_year=0.1, repair_hours=8)
STORM = {"pressure_drop": 50, "heading": 300, "site_km": (10, 10), "harden": 1}


def ring():
    """Feeders S-A-B, overhead, and S-C-D, of cable. Each line is 2 km long and has two switches; B-D is open."""
    net = empty_net(5)
    net.bus["name"] = list("SABCD")
    pp.create_ext_grid(net, 0)
    pp.create_loads(net, [1, 2, 3, 4], 1.0, name=["Farm", "Mill", "School", "Pump"])
    for index, ends in enumerate([(0, 1), (1, 2), (0, 3), (3, 4), (2, 4)]):
        add_line(net, *ends, 10, name=f"Line {index + 1}", type="ol" if index < 2 else "cs")
        for bus in ends:
            pp.create_switch(net, bus, index, "l", closed=index < 4, type="LBS" if bus else "CB")
    net.line["length_km"] = 2.0
    return net


def grid_case(folder, settings=""):
    folder.mkdir()
    pp.to_json(ring(), str(folder / "network.json"))
    LINES.assign(c_material_cost=500).to_csv(folder / "components.csv", index=False)
    money = 'currency = "EUR"\nlost_load_cost_per_mwh = 10000\nlabour_cost_per_hour = 100\n'
    (folder / "case.toml").write_text(money + settings)
    return folder


def sections_of(folder):
    return pd.read_csv(folder / "sections.csv").set_index("section")


def assert_same_indices(folder, network):
    written = gridrcm.feeders(folder)
    direct = gridrcm.feeders(network, **RATES, lost_load_cost=7)
    for name, table in direct.tables().items():
        pd.testing.assert_frame_equal(written.tables()[name], table, rtol=1e-9)


def test_a_template_gives_the_indices_of_its_network(tmp_path):
    net = pn.create_cigre_network_mv()
    net.line.loc[3, "parallel"] = 2
    net.line.loc[[0, 1], "name"] = ["=same", "=SAME"]
    net.load.loc[net.load.index[-1], "name"] = "Total"
    assert_same_indices(write_template(net, tmp_path, **RATES), net)
    assert "latitude" not in sections_of(tmp_path)  # its points are those of a diagram


def test_simbench_from_its_file(outside_data, tmp_path):
    path = outside_data / "real" / "1-MV-rural--0-sw.json"
    assert_same_indices(write_template(path, tmp_path, **RATES), path)
    assert sections_of(tmp_path)["pole_span_m"].count() == 17


def test_typical_values_are_marked_and_serve_each_study(run, tmp_path):
    net = ring()
    net.bus["geo"] = [f'{{"type": "Point", "coordinates": [120.0, {27 + bus / 100}]}}' for bus in (0, 1, 2, -1, -2)]
    sections = sections_of(write_template(net, tmp_path))
    assert set(sections["data_source"]) == {"typical"}
    assert sections["pole_span_m"].dropna().index.tolist() == ["Line 1", "Line 2"]
    assert sections.loc["Line 2", ["latitude", "longitude"]].tolist() == [27.015, 120]
    # Each fault takes its feeder's 2 MW out for the hour of switching.
    assert gridrcm.feeders(tmp_path).system.ens_mwh == pytest.approx(2 * 4 * (0.065 + 0.04))
    assert "typical or example data" in run("feeders", tmp_path).stdout
    assert gridrcm.rank(tmp_path, weights="SAIFI=1,CIC=1").ranking["name"].tolist() == ["Line 1", "Line 3"]
    assert gridrcm.typhoon(tmp_path, **STORM).plans["optimal"].sections in [("Line 1",), ("Line 2",)]


def test_a_network_keeps_its_own_names():
    result = gridrcm.feeders(ring(), **RATES)
    assert result.feeders["name"].tolist() == ["Line 1", "Line 3"]
    assert result.load_points[["name", "node"]].to_numpy().tolist()[:2] == [["Farm", "A"], ["Mill", "B"]]
    net = ring()
    net.line["name"] = ["Line 1", None, "Oak", "oak ", 7]
    names = gridrcm.feeders(net, **RATES).sections["section"]
    assert set(names) == {"Line 1 (line 0)", "line 1", "Oak (line 2)", "oak (line 3)"}


def test_a_tie_to_a_standby_supply_restores_load():
    net = ring()
    net.line.loc[4, "to_bus"] = standby = pp.create_bus(net, 100)
    net.switch.loc[9, "bus"] = standby
    pp.create_ext_grid(net, standby)
    assert gridrcm.feeders(net, **RATES).load_points["saidi_hours"].tolist() == pytest.approx([0.2, 0.2, 0.9, 1.6])


@pytest.mark.parametrize("study", ["adequacy", "maintain", "renew"])
def test_a_study_of_a_grid_refuses_feeders(run, tmp_path, study):
    assert "'Line 5' (line 4)" in run(study, grid_case(tmp_path / "ring"), code=2).stderr


@pytest.mark.parametrize("study", ["adequacy", "feeders"])
def test_the_command_that_is_named_takes_the_grids_data_along(run, tmp_path, monkeypatch, study):
    monkeypatch.chdir(tmp_path)
    grid_case(tmp_path / "my ring")
    command = run(study, "my ring", code=2).stderr.splitlines()[1]
    run(*shlex.split(command)[1:])
    result = gridrcm.feeders("my-feeders")
    assert (result.system.ens_mwh, result.system.cic, result.currency) == (
        pytest.approx(0.8),
        pytest.approx(8000),
        "EUR",
    )
    assert sections_of(tmp_path / "my-feeders")["c_material_cost"].tolist() == [500] * 4


def test_typhoon_names_a_command_that_works(run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    pp.to_json(ring(), "ring.json")
    storm = ["--pressure-drop", 50, "--heading", 300, "--site-km", "10,10", "--harden", 1]
    run(*shlex.split(run("typhoon", "ring.json", *storm, code=2).stderr.splitlines()[1])[1:])
    assert "Line " in run("typhoon", "my-feeders", *storm).stdout


def test_typical_costs_never_join_another_currency(tmp_path):
    net = ring()
    net.load["lost_load_cost_per_mwh"] = 10_000
    assert sections_of(write_template(net, tmp_path))["c_material_cost"].isna().all()
    assert gridrcm.feeders(tmp_path).currency == ""


def test_ties_may_be_stated_to_stay_open(tmp_path):
    result = gridrcm.adequacy(grid_case(tmp_path / "ring", "ties_stay_open = true"), **AT_PEAK)
    down = 0.8 / 8760.8
    assert result.eens_mwh == pytest.approx(2 * 8760 * (down + 1 - (1 - down) ** 2), rel=1e-5)
    assert any("no open tie is closed" in str(each.value) for each in result.assumptions)
    assert "ties_stay_open = true" in (write_template(ring(), tmp_path / "a", kind="grid") / "case.toml").read_text()


def _close_the_tie(net):
    net.switch["closed"] = True


def _open_a_switch_in_a_mesh(net):
    add_line(net, 2, 4, 10)


def _feed_a_spur_from_a_mesh(net):
    add_line(net, 1, 3, 10)


def _take_the_tie_out_of_service(net):
    net.switch["closed"] = True
    net.line.loc[4, "in_service"] = False


def _drop_the_switches(net):
    _take_the_tie_out_of_service(net)
    net.switch = net.switch.iloc[:0]


def _leave_load_only_at_the_supply(net):
    net.load["bus"] = 0


@pytest.mark.parametrize(
    ("change", "restores", "kind"),
    [
        (_take_the_tie_out_of_service, True, "sections"),
        (lambda net: pp.create_gen(net, 2, 0.5, max_p_mw=1), True, "sections"),
        (lambda net: pp.create_gen(net, 2, 0.5, max_p_mw=5), True, "components"),
        (_drop_the_switches, True, "components"),
        (_feed_a_spur_from_a_mesh, True, "components"),
        (_open_a_switch_in_a_mesh, False, "components"),
        (_close_the_tie, False, "components"),
        (_leave_load_only_at_the_supply, False, "components"),
    ],
)
def test_the_network_decides_its_kind(tmp_path, change, restores, kind):
    net = ring()
    change(net)
    assert bool(open_ties(net).names) == restores
    assert (write_template(net, tmp_path) / f"{kind}.csv").exists()
    if kind == "components":
        warnings = gridrcm.adequacy(net, LINES, **AT_PEAK).warnings
        assert any("could restore" in warning for warning in warnings) == restores


@pytest.mark.parametrize(
    ("change", "options", "cause"),
    [
        (_close_the_tie, {"kind": "radial"}, "closes a loop"),
        (_close_the_tie, {"failure_rate": 0.1}, "are for --kind radial"),
        (lambda net: None, {"capacity_credit": 0.2}, "drop --capacity-credit"),
        (lambda net: None, {"kind": "feeder"}, "known: grid, radial"),
        (lambda net: pp.create_load(net, pp.create_bus(net, 100), 1), {}, "is unfed.*Or pass --kind grid"),
    ],
)
def test_what_cannot_be_written_is_named(tmp_path, change, options, cause):
    net = ring()
    change(net)
    with pytest.raises(gridrcm.InputError, match=cause):
        write_template(net, tmp_path, **options)
    assert not list(tmp_path.iterdir())


def test_a_library_network_is_built_without_numba(monkeypatch):
    def solved():
        net = ring()
        pp.runpp(net)
        return net

    solved.__module__ = "pandapower.networks.made_up"
    monkeypatch.setattr(pn, "made_up", solved, raising=False)
    was_installed = pp.auxiliary.NUMBA_INSTALLED
    assert not open_grid("made_up").net._options["numba"]
    assert was_installed == pp.auxiliary.NUMBA_INSTALLED
