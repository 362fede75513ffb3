"""A network's limits are kept or named, on cases small enough to work by hand."""

import importlib.util
from pathlib import Path

import numpy as np
import pandapower as pp
import pytest
from grids import AT_PEAK, add_line, component_table, empty_net

import gridrcm
from gridrcm.errors import InputError
from gridrcm.messages import collect
from gridrcm.models.reliability.shedding import FORMULATIONS
from gridrcm.models.reliability.snapshots import Condition
from gridrcm.readers.grid.dc_model import to_network
from gridrcm.readers.grid.sources import open_grid
from gridrcm.solvers.reliability.dispatch.full_lp import FullLp
from gridrcm.solvers.reliability.dispatch.single import CompactGrid

FILES = Path(__file__).parents[1] / "faults" / "files"
LONG = FILES / "matpower-angle-limit" / "long.m"
LINK = FILES / "matpower-dcline-one-way-limit" / "link.m"
RAW = FILES / "psse-rate-a-zero" / "b.raw"
GROUPS = FILES / "vector-group-frees-transformers"
needs_extra = pytest.mark.skipif(not importlib.util.find_spec("pypowsybl"), reason="needs the formats extra")


def edited(path, folder, *changes):
    text = path.read_text()
    for old, new in changes:
        assert old in text
        text = text.replace(old, new)
    (folder / path.name).write_text(text)
    return folder / path.name


def read(source):
    with collect() as messages:
        return to_network(open_grid(source).net, "net"), messages


def shed(network):
    """With nothing out, by every formulation of DC flow and by the compact LP."""
    intact = Condition(network.capacity_mw, network.load_mw, np.ones(len(network.branches), bool))
    solvers = [FullLp(network, FORMULATIONS[name]) for name in ("angles", "ptdf")] + [CompactGrid(network)]
    first, *others = (next(solver.shed_mw([intact])) for solver in solvers)
    assert others == pytest.approx([first] * 2, abs=1e-4)
    return pytest.approx(first, abs=1e-4)


@pytest.mark.parametrize(
    ("line", "carried_mw", "is_uneven"),
    [
        ("200 200 200 0 0 1 -30 30", 200 * np.radians(30), False),
        ("0 0 0 0 0 1 -30 30", 200 * np.radians(30), False),
        ("200 200 200 1.25 0 1 -30 30", 160 * np.radians(30), False),
        ("200 200 200 0 10 1 -20 40", 200 * np.radians(30), False),
        ("200 200 200 0 0 1 -360 30", 200 * np.radians(30), True),
        ("200 200 200 0 0 1 0 30", 200 * np.radians(30), True),
        ("90 200 200 0 0 1 -40 30", 90, False),
        ("200 200 200 0 0 1 0 0", 150, False),
        ("0 0 1 0 0 1 0 0", 150, False),
        ("0 120 100 0 0 1 -360 360", 100, False),
    ],
)
def test_a_matpower_branch_keeps_to_its_angles_and_its_rates(tmp_path, line, carried_mw, is_uneven):
    network, said = read(edited(LONG, tmp_path, ("200 200 200 0 0 1 -30 30", line)))
    assert shed(network) == 150 - carried_mw
    assert ["branch 1 (1-2)" in warning for warning in said.warnings] == [True] * is_uneven


def test_an_angle_limit_holds_in_an_emergency_too(tmp_path):
    network, _ = read(edited(LONG, tmp_path, ("200 200 200", "90 200 200")))
    assert network.branches["emergency_mw"].item() == pytest.approx(200 * np.radians(30))


@pytest.mark.parametrize(
    ("ends", "limits", "shed_mw"),
    [("3 2", "-100 50", 30), ("2 3", "-60 100", 20), ("2 3", "0 100", 80), ("2 3", "-70 -10", 10)],
)
def test_a_dc_line_has_a_limit_each_way(tmp_path, ends, limits, shed_mw):
    network, said = read(edited(LINK, tmp_path, (" 3 2 1 50", f" {ends} 1 50"), ("-100 50", limits)))
    assert shed(network) == shed_mw
    assert any("minimum flow" in warning for warning in said.warnings) == (limits == "-70 -10")


@pytest.mark.parametrize(("path", "shed_mw"), [(LINK, 30), (LONG, 150 - 200 * np.radians(30))])
def test_a_template_keeps_the_limits(tmp_path, path, shed_mw):
    gridrcm.write_template(path, tmp_path / "case")
    result = gridrcm.adequacy(tmp_path / "case", path.with_name("components.csv"), **AT_PEAK)
    assert result.eens_mwh == pytest.approx(8760 * shed_mw)


@needs_extra
@pytest.mark.parametrize(
    "changes",
    [
        [],
        [("0.0,100.0,120.0", "0.0,0.0,100.0")],
        [("0.0,100.0,120.0", "0.0,100.0,1.0")],
        [
            ("1,2,'1',0.0,0.1,0.0,0.0,100.0,120.0,0,0,0,0,1,1,0.0\n", ""),
            ("0 / END OF TRANSFORMER", "1,2,0,'1'\n0,0.1,100\n1,0,0,0,120,100\n1,0\n0 / END OF TRANSFORMER"),
        ],
    ],
)
def test_a_rate_a_of_zero_gives_way_to_the_lowest_other_rate(tmp_path, changes):
    network, said = read(edited(RAW, tmp_path, *changes))
    assert shed(network) == 50
    assert "lowest short-term" in str(said.assumptions)


@needs_extra
def test_xiidm_limits_are_kept_or_named(tmp_path):
    import pypowsybl

    grid = pypowsybl.network.create_four_substations_node_breaker_network()
    grid.create_extensions("hvdcOperatorActivePowerRange", id="HVDC1", opr_from_cs1_to_cs2=40, opr_from_cs2_to_cs1=70)
    limits = {"name": ["always", "briefly"], "value": [0.0, 85.0], "acceptable_duration": [-1, 600]}
    grid.create_loading_limits(element_id=["LINE_S2S3"] * 2, side=["ONE"] * 2, type=["APPARENT_POWER"] * 2, **limits)
    ends = "".join(f'<iidm:{end} id="LINE_S2S3" side="{side}"/>' for end, side in (("from", "ONE"), ("to", "TWO")))
    angle = f'<iidm:voltageAngleLimit id="corridor" lowLimit="-5" highLimit="5">{ends}</iidm:voltageAngleLimit>'
    text = grid.save_to_string().replace("<iidm:extension ", f"{angle}<iidm:extension ", 1)
    (tmp_path / "grid.xiidm").write_text(text)
    network, said = read(tmp_path / "grid.xiidm")
    limits_mw = network.flow_limits_mw.round(6).tolist()
    assert [-70, 40] in limits_mw
    assert [-85, 85] in limits_mw
    assert any("corridor" in warning and "angle" in warning for warning in said.warnings)


def test_an_impedance_rated_at_the_per_unit_base_is_named():
    net = open_grid(FILES / "impedance-base-as-rating" / "replaced.json").net
    network, said = read(net)
    assert shed(network) == 9
    assert "impedance 0" in said.warnings[0]
    net.impedance["max_loading_percent"] = 1700
    network, said = read(net)
    assert (shed(network), said.warnings) == (0, [])


@pytest.mark.parametrize("name", ["same", "minus30", "blank"])
def test_a_vector_group_drives_no_flow(name):
    network, said = read(GROUPS / f"{name}.json")
    assert shed(network) == 15
    assert ["trafo 0" in warning and "trafo 1" in warning for warning in said.warnings] == [True] * (name == "blank")


def test_a_shift_counts_modulo_a_turn_beside_any_vector_group():
    net = open_grid(GROUPS / "same.json").net

    def shed_with(*degrees):
        net.trafo["shift_degree"] = degrees
        return shed(read(net)[0])

    # The two reactances add to 0.6 per unit of 100 MVA, and the first carries two thirds of the load.
    expected = 75 - 1.5 * (40 - 100 * np.radians(2) / 0.6)
    for degrees in ((0, 2), (0, 362), (150, 152), (330, -28), (180, -178), (179, 181)):
        assert shed_with(*degrees) == expected


def test_shifters_that_cannot_hold_with_nothing_out_are_named():
    net = empty_net(2)
    pp.create_ext_grid(net, 0)
    pp.create_load(net, 1, 100)
    add_line(net, 0, 1, 60)
    pp.create_transformer_from_parameters(net, 0, 1, 60, 100, 100, 0, 6, 0, 0, shift_degree=40)
    no_rows, shifters = gridrcm.adequacy(net, component_table(), **AT_PEAK).warnings
    assert "has no rows" in no_rows
    assert "trafo 0" in shifters


DEEP_XML = "<a>" * 5000 + "</a>" * 5000


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("deep.json", "[" * 100_000),
        pytest.param("deep.rawx", '{"network":' + "[" * 100_000, marks=needs_extra),
        pytest.param("deep.xiidm", f"<network>{DEEP_XML}</network>", marks=needs_extra),
        pytest.param("deep.xml", f'<RDF xmlns="http://iec.ch/TC57/CIM100#">{DEEP_XML}</RDF>', marks=needs_extra),
    ],
    ids=["json", "rawx", "xiidm", "cgmes"],
)
def test_a_deeply_nested_file_is_refused(tmp_path, name, text):
    (tmp_path / name).write_text(text)
    with pytest.raises(InputError, match="is nested"):
        open_grid(tmp_path / name)
