"""What each pandapower table means, on cases small enough to work by hand."""

import json

import numpy as np
import pandapower as pp
import pandapower.networks as pn
import pytest
from grids import AT_PEAK, MONEY, add_line, component_table, empty_net

import gridrcm
from gridrcm.readers.grid import dc_model
from gridrcm.readers.grid.sources import open_grid

NOTHING = component_table()


def radial(**line):
    """One 60 MW line feeds 100 MW from an ext_grid with no stated limit."""
    net = empty_net(2)
    pp.create_ext_grid(net, 0)
    pp.create_load(net, 1, 100)
    add_line(net, 0, 1, 60, **line)
    return net


def shed(net, *out, **options):
    """MW shed with these components out."""
    table = component_table(*out, forced_outage_rate=0.5)
    result = gridrcm.adequacy(net, table, **AT_PEAK | options)
    return result.at(np.full(len(result.components), 1 - 1e-12)).eens_mwh / 8760


def mw(expected):
    return pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ({}, 40),
        ({"max_loading_percent": 100}, 40),
        ({"max_loading_percent": 50}, 70),
        ({"df": 0.5}, 70),
        ({"parallel": 2}, 0),
        ({"in_service": False}, 100),
    ],
)
def test_a_lines_rating(line, expected):
    assert shed(radial(**line)) == mw(expected)


def test_parallel_circuits_fail_separately():
    result = gridrcm.adequacy(radial(parallel=2), component_table(("line", 0), forced_outage_rate=0.1), **AT_PEAK)
    assert result.eens_mwh / 8760 == mw(2 * 0.1 * 0.9 * 40 + 0.01 * 100)
    assert [row["circuit"] for row in result.to_dict()["components"]] == [1, 2]
    assert gridrcm.maintain(radial(parallel=2), component_table(("line", 0)), **MONEY).components[
        "circuit"
    ].tolist() == [1, 2]


def test_a_zero_reactance_keeps_its_rating_and_can_fail():
    assert shed(radial(reactance=0)) == mw(40)
    assert shed(radial(reactance=0), ("line", 0)) == mw(100)


def test_a_zero_reactance_in_a_loop_is_refused_by_name():
    net = radial(reactance=0, name="coupler")
    add_line(net, 0, 1, 60)
    with pytest.raises(gridrcm.InputError, match=r"'coupler' \(line 0\) has a zero reactance and lies in a loop"):
        shed(net)


def test_elements_out_of_service_do_not_shift_the_others():
    net = radial(in_service=False)
    add_line(net, 0, 1, 25)
    pp.create_gen(net, 1, 0, max_p_mw=50, in_service=False)
    pp.create_load(net, pp.create_bus(net, 100, in_service=False), 500)
    result = gridrcm.adequacy(net, component_table(("line", 0), ("line", 1), forced_outage_rate=0.2), **AT_PEAK)
    assert result.eens_mwh / 8760 == mw(0.8 * 75 + 0.2 * 100)
    assert result.components["index"].tolist() == [1]
    assert any("1 bus, 1 gen, 1 line" in str(each.value) for each in result.assumptions)


def bus_with_a_unit(net):
    bus = pp.create_bus(net, 100)
    pp.create_gen(net, bus, 0, max_p_mw=30)
    return bus


@pytest.mark.parametrize(
    ("add", "expected"),
    [
        (lambda net: pp.create_load(net, 1, 100, scaling=0.1), 50),
        (lambda net: pp.create_load(net, 1, -15), 25),
        (lambda net: pp.create_sgen(net, 1, -5), 45),
        (lambda net: pp.create_sgen(net, 1, 1, max_p_mw=30), 10),
        (lambda net: pp.create_ward(net, 1, 3, 0, 4, 0), 47),
        (lambda net: pp.create_xward(net, 1, 3, 0, 4, 0, 1, 5, 1), 47),
        (lambda net: pp.create_shunt(net, 1, 0, 2), 42),
        (lambda net: pp.create_motor(net, 1, 9, 0.9, efficiency_percent=90), 50),
        (lambda net: pp.create_asymmetric_load(net, 1, 1, 2, 3), 46),
        (lambda net: pp.create_storage(net, 1, -30, 100), 40),
        (lambda net: pp.create_dcline(net, 1, 0, 5, 0, 0, 1, 1, max_p_mw=30), 10),
        (lambda net: pp.create_impedance(net, 0, 1, 0, 0.01, 10), 80),  # an equal twin of 10 MW
        (lambda net: pp.create_switch(net, 0, 1, "b"), 0),
        (lambda net: pp.create_switch(net, 1, bus_with_a_unit(net), "b", closed=False), 40),
        (lambda net: pp.create_switch(net, 1, bus_with_a_unit(net), "b"), 10),
        (lambda net: pp.create_switch(net, 1, 0, "l", closed=False), 100),
        (lambda net: add_line(net, 0, 1, 60, reactance=-30), 60),
    ],
)
def test_each_kind_of_element(add, expected):
    net = radial()
    add(net)
    assert shed(net) == mw(expected)


def test_a_dc_line_alone_carries_what_it_can():
    net = radial(in_service=False)
    pp.create_dcline(net, 0, 1, 70, 0, 0, 1, 1)
    assert shed(net) == mw(30)


def test_buses_joined_by_a_switch_keep_their_own_shares():
    net = radial()
    pp.create_switch(net, 1, pp.create_bus(net, 100), "b")
    pp.create_load(net, 2, 50)
    np.testing.assert_allclose(gridrcm.adequacy(net, NOTHING, **AT_PEAK).buses["eens_mwh"] / 8760, [0, 60, 30])


def test_one_outage_takes_all_three_legs():
    net = empty_net(3)
    pp.create_ext_grid(net, 0)
    pp.create_loads(net, [1, 2], [50, 30])
    pp.create_gen(net, 1, 0, max_p_mw=70)
    pp.create_transformer3w_from_parameters(net, 0, 1, 2, 100, 100, 100, 100, 60, 25, 10, 11, 12, 0, 0, 0, 0, 0)
    assert (shed(net), shed(net, ("trafo3w", 0))) == mw((5, 30))


@pytest.mark.parametrize("profile", ["none", np.linspace(0.05, 1, 24)])
def test_a_phase_shifter_holds_its_angle_until_nothing_is_feasible(profile):
    def with_shifter(degrees):
        net = radial()
        pp.create_transformer_from_parameters(net, 0, 1, 60, 100, 100, 0, 6, 0, 0, shift_degree=degrees)
        return net

    # Two equal branches of 0.1 pu: the shift moves 500 MW a radian from one to the other.
    loads = 100 * np.atleast_1d(1 if isinstance(profile, str) else profile)
    assert shed(with_shifter(3), load_profile=profile) == mw(
        np.maximum(loads - 2 * (60 - 500 * np.radians(3)), 0).mean()
    )
    assert shed(with_shifter(30), load_profile=profile) == mw(0)


def test_two_ext_grids_do_not_pin_each_others_angles():
    net = empty_net(3)
    for bus, rating in ((0, 20), (2, 80)):
        pp.create_ext_grid(net, bus, va_degree=10 * bus)
        add_line(net, bus, 1, rating)
    pp.create_load(net, 1, 100)
    assert shed(net) == mw(0)


def test_the_only_ext_grid_can_fail():
    assert shed(radial(parallel=2), ("ext_grid", 0)) == mw(100)


def test_rts_bus_7_runs_on_its_own_units():
    net = pn.case24_ieee_rts()
    net.line.loc[(net.line["from_bus"] == 6) & (net.line["to_bus"] == 7), "in_service"] = False
    assert not net.line["in_service"].all()
    assert shed(net) == mw(0)


def test_case118_with_every_line_out_sheds_the_stranded_load():
    net = pn.case118()
    net.line["in_service"] = net.trafo["in_service"] = False
    supply = net.gen.groupby("bus")["max_p_mw"].sum().add(net.ext_grid.groupby("bus")["max_p_mw"].sum(), fill_value=0)
    assert shed(net) == mw(net.load.groupby("bus")["p_mw"].sum().sub(supply, fill_value=0).clip(lower=0).sum())


@pytest.mark.parametrize(
    "name", ["case33bw", "example_multivoltage", "create_cigre_network_hv", "ieee_european_lv_asymmetric"]
)
def test_a_template_of_a_library_network_runs(run, tmp_path, name):
    run("cases", "template", name, tmp_path, *(["--capacity-credit", 0.2] if name == "example_multivoltage" else []))
    result = gridrcm.maintain(tmp_path, max_states=200, samples=12)
    assert result.plan.total_cost < result.baseline.total_cost
    assert {"data_source", "the case's settings"} <= {each.name for each in result.assumptions}
    assert "already holds" in run("cases", "template", "case33bw", tmp_path, code=2).stderr


def test_a_network_passed_in_is_left_as_it_was():
    net = pn.example_simple()
    before = pp.to_json(net)
    gridrcm.adequacy(net, component_table(("gen", 0), ("sgen", 0)).assign(capacity_mw=6))
    assert pp.to_json(net) == before


def test_too_many_buses_are_refused(monkeypatch):
    monkeypatch.setattr(dc_model, "MAX_BUSES", 1)
    with pytest.raises(gridrcm.InputError, match="2 buses is past the size limit"):
        shed(radial())


@pytest.fixture(scope="module")
def saved():
    return pp.to_json(radial())


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"version": "9.1.0", "format_version": "9.0.0"}, f"pandapower 9.1.0 .* installed {pp.__version__}"),
        ({"extra": {"_module": "this", "_class": "function", "_object": "s"}}, "import the module 'this'"),
        (
            {"extra": {"_module": "builtins", "_class": "list", "_object": json.dumps([{"_module": "this"}])}},
            "module 'this'",
        ),
        ({"extra": {"_module": "builtins", "_class": "print", "_object": "hello"}}, "not allowed"),
        (
            {"load": {"_module": "pandas", "_class": "DataFrame", "_object": "/data/load.json"}},
            "points to another file",
        ),
    ],
)
def test_a_network_file_is_data(tmp_path, saved, change, cause):
    tree = json.loads(saved)
    tree["_object"] |= change
    (tmp_path / "net.json").write_text(json.dumps(tree))
    with pytest.raises(gridrcm.InputError, match=cause):
        open_grid(tmp_path / "net.json")


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("net.p", "x", "never loaded"),
        ("net.json", "{", "not valid JSON"),
        ("net.json", "[1]", "not a pandapower network"),
    ],
)
def test_other_files_are_refused(run, tmp_path, name, content, cause):
    (tmp_path / name).write_text(content)
    assert cause in run("adequacy", tmp_path / name, code=2).stderr


def test_a_components_table_with_no_rows_is_named(exported):
    table = exported("rbts") / "components.csv"
    table.write_text(table.read_text("utf-8").splitlines()[0], "utf-8")
    result = gridrcm.adequacy(table.parent, copper_plate=True)
    assert result.eens_mwh == 0
    assert any("has no rows" in warning for warning in result.warnings)
