"""PSS/E, CGMES, UCTE, XIIDM and Excel networks, and the formats that are refused by name."""

import importlib.util
import io
import re
import sys
import zipfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandapower as pp
import pandas as pd
import pytest
from grids import add_line, empty_net
from scipy.optimize import linprog

import gridrcm
from gridrcm.errors import InputError
from gridrcm.messages import collect
from gridrcm.readers.grid import read_grid
from gridrcm.readers.grid.converted import placeholder_lengths
from gridrcm.readers.grid.dc_model import to_network
from gridrcm.readers.grid.exchange import reading
from gridrcm.readers.grid.sources import open_grid
from gridrcm.readers.template import write_template

needs_extra = pytest.mark.skipif(not importlib.util.find_spec("pypowsybl"), reason="needs the formats extra")
RING = Path(__file__).parents[1] / "networks" / "ring.raw"
RATINGS = {"L-10-20-1": 110, "L-10-30-1": 80, "L-20-30-1": 70, "T-30-40-1": 75}
RATES = {"failure_rate_per_year": 1.0, "repair_hours": 10.0}
END_OF_TRANSFORMERS = "0 / END OF TRANSFORMER"
TAP_LIMITS = "0.0,0.0,0,0,1.1,0.9,1.1,0.9,33,0,0.0,0.0,0.0"
SHIFTER = f"40,20,0,'1',1,1,1,0,0,2,'PST',1,1,1.0\n0.0,0.2,100.0\n0.95,0.0,7.0,65.0,{TAP_LIMITS}\n1.03,0.0\n"
THREE_WINDING = (
    "40,10,20,'1',1,1,1,0,0,2,'STAR',{status},1,1.0\n0,0.2,100,0,0.15,100,0,0.4,100,1.0,0.0\n"
    f"1.04,0.0,3.0,41.0,{TAP_LIMITS}\n0.97,0.0,-2.0,92.0,{TAP_LIMITS}\n1.0,0.0,5.0,53.0,{TAP_LIMITS}\n"
)
UCTE = """\
##C 2007.05.01
##N
##ZDE
DNORTH11 NORTH        0 3 380.00       0       0 -100.00       0       0 -300.00 100.000 -100.00
DSOUTH11 SOUTH        0 2 380.00 150.000       0 -50.000       0
##L
DNORTH11 DSOUTH11 1 0 0.5000 5.0000   0.0000    200 Valley
"""


def ring(folder, *changes):
    text = RING.read_text()
    for old, new in changes:
        assert old in text
        text = text.replace(old, new)
    (folder / "grid.RAW").write_text(text)
    return folder / "grid.RAW"


def read(path):
    with collect() as said:
        net = open_grid(path).net
        network = to_network(net, str(path))
    return net, network, " ".join([*said.warnings, *(str(each.value) for each in said.assumptions)])


def by_id(net, table, values):
    keys = zip(table["element"], table["index"], strict=True)
    return dict(zip((net[element].at[index, "origin_id"] for element, index in keys), values, strict=True))


def incidence(network):
    nodes = np.eye(network.node_count)
    return nodes[network.branches["from_node"]] - nodes[network.branches["to_node"]]


def least_shedding(network):
    """A plain LP over angles, outputs, shedding and flows."""
    lines, ends, nodes = network.branches, incidence(network), np.eye(network.node_count)
    count, is_ac = len(nodes), lines["susceptance"].to_numpy() != 0
    balance = np.hstack([0 * nodes, nodes, nodes, -ends.T])
    law = np.hstack([-lines[["susceptance"]].to_numpy() * ends, 0 * ends, 0 * ends, np.eye(len(lines))])[is_ac]
    bounds = [(None, None)] * count + [(0, mw) for mw in (*network.capacity_mw, *network.load_mw)]
    return linprog(
        np.r_[np.zeros(2 * count), np.ones(count), np.zeros(len(lines))],
        A_eq=np.vstack([balance, law]),
        b_eq=np.r_[network.load_mw, lines["shift_mw"][is_ac]],
        bounds=bounds + [(-mw, mw) for mw in lines["rating_mw"]],
    ).fun


def zipped(files):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as bundle:
        for name, content in files.items():
            bundle.writestr(name, content)
    return buffer.getvalue()


@pytest.fixture(scope="module")
def profiles(tmp_path_factory):
    """The ring as CGMES files."""
    import pypowsybl

    folder, network = tmp_path_factory.mktemp("cgmes"), pypowsybl.network.load(RING)
    network.save(folder / "ring", "CGMES")
    return {file.name: file.read_bytes() for file in folder.iterdir()}


@needs_extra
def test_raw_keeps_ratings_capacities_names_and_bus_numbers():
    net, network, warnings = read(RING)
    assert by_id(net, network.branches, network.branches["rating_mw"]) == pytest.approx(RATINGS)
    assert by_id(net, network.units, network.units["capacity_mw"]) == {"B10-G1": 200, "B30-G1": 50}
    assert network.buses.set_index("bus")["load_mw"].to_dict() == {10: 0, 20: 90, 30: 0, 40: 60}
    assert (net.bus.at[40, "name"], net.trafo.at[0, "name"], warnings) == ("TOWN", "TOWN T1", "")


@needs_extra
@pytest.mark.parametrize("added", [SHIFTER, THREE_WINDING.format(status=1), THREE_WINDING.format(status=3)])
def test_flows_are_those_of_powsybl_own_dc_power_flow(tmp_path, added):
    import pypowsybl

    path = ring(tmp_path, (END_OF_TRANSFORMERS, added + END_OF_TRANSFORMERS))
    net, network, _ = read(path)
    injected = -network.load_mw
    np.add.at(injected, network.units["node"].to_numpy(), net.gen["p_mw"].to_numpy())
    ends, lines = incidence(network), network.branches
    slopes = lines[["susceptance"]].to_numpy() * ends
    angles = np.linalg.lstsq(ends.T @ slopes, injected - ends.T @ lines["shift_mw"])[0]
    ours = by_id(net, lines, slopes @ angles + lines["shift_mw"])
    reference = pypowsybl.network.load(path)
    pypowsybl.loadflow.run_dc(reference)
    theirs = reference.get_lines()["p1"].to_dict()
    assert {line: ours[line] for line in theirs} == pytest.approx(theirs, abs=1e-6)
    assert set(lines["rating_mw"].round(6)) - set(RATINGS.values()) in ({65}, {41, 92, 53}, {41, 92})


@needs_extra
@pytest.mark.parametrize(
    ("old", "new", "warning"),
    [
        ("110.0,130.0,150.0", "0.0,0.0,0.0", "NORTH_EAST_1 has no rating"),
        ("0.0,75.0,", "0.0,0.0,", "TOWN T1 has no rating"),
        ("0 / END OF FACTS", "'F1',20,0,1,0,0,1.0,50,0,0.9,1.1,1,0,0.05,100,1,0,0,0,0,''\n0 / END OF FACTS", "FACTS"),
        (
            "0 / END OF TWO-T",
            "'DC1',1,5.0,40.0,500.0,0,0,0,'I',0,20,1.0\n10,2,20,5,0,1,220,1,1,1.5,0.5,0.01,0,0,0,'1',0\n"
            "20,2,20,5,0,1,220,1,1,1.5,0.5,0.01,0,0,0,'1',0\n0 / END OF TWO-T",
            "set point of 40 MW",
        ),
    ],
)
def test_what_is_missing_or_stood_in_for_is_named(tmp_path, old, new, warning):
    assert warning in read(ring(tmp_path, (old, new)))[2]


@needs_extra
@pytest.mark.parametrize(("status", "nodes"), [(0, 4), (1, 3)])
def test_raw_35_in_a_windows_code_page_with_a_switching_device(tmp_path, status, nodes):
    end = "0 / END OF SYSTEM SWITCHING"
    device = f"10,20,'2 ',0.0001,50,{'0,' * 11}{status},1,1,2,'TIE'\n"
    text = RING.with_name("ring35.raw").read_text("utf-8").replace(end, device + end)
    (tmp_path / "a.raw").write_bytes(text.replace("\n", "\r\n").encode("cp1252"))
    net, network, warnings = read(tmp_path / "a.raw")
    assert (network.node_count, net.line.at[0, "name"]) == (nodes, "Näme")
    assert by_id(net, network.branches, network.branches["rating_mw"]) == pytest.approx(RATINGS)
    assert ("rating is not kept" in warnings) == bool(status)


@needs_extra
def test_every_part_of_a_raw_load_counts(tmp_path):
    assert read(ring(tmp_path, ("90.0,10.0,0.0,0.0,0.0", "90.0,10.0,7.0,0.0,4.0")))[1].load_mw.sum() == 161


@needs_extra
def test_an_isolated_raw_bus_is_out_of_service(tmp_path):
    assert read(ring(tmp_path, ("110.0,1,1,1,1", "110.0,4,1,1,1")))[1].load_mw.sum() == 90


@needs_extra
@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("100.00, 33", "100.00, 30", "version is 30"),
        ("0.001,0.05", "0.001,much", "row 16: XPU is 'much'"),
        (RING.read_text().partition("0 / END OF BRANCH")[2], "", "cut short"),
    ],
    ids=["old", "text", "short"],
)
def test_a_bad_raw_file_is_refused(tmp_path, old, new, cause):
    with pytest.raises(InputError, match=f"grid.RAW.*{cause}"):
        read(ring(tmp_path, (old, new)))


@needs_extra
@pytest.mark.parametrize("packing", ["zip", "zip of zips", "folder", "case folder"])
def test_cgmes_gives_the_ring_however_it_is_packed(tmp_path, profiles, packing):
    path = tmp_path / "network.zip"
    if packing == "folder":
        for name, content in profiles.items():
            (tmp_path / name).write_bytes(content)
    elif packing == "zip of zips":
        path.write_bytes(zipped({f"day/{name}.zip": zipped({name: content}) for name, content in profiles.items()}))
    else:
        path.write_bytes(zipped(profiles))
    net, network, _ = read(tmp_path if "folder" in packing else path)
    assert sorted(network.branches["rating_mw"]) == pytest.approx(sorted(RATINGS.values()))
    assert sorted(network.units["capacity_mw"]) == [50, 200]
    assert net.trafo["name"].tolist() == ["TOWN T1"]
    assert least_shedding(network.with_load_times(1.5)) == pytest.approx(
        least_shedding(read(RING)[1].with_load_times(1.5))
    )


@needs_extra
@pytest.mark.parametrize("kept", ["_EQ", "_EQ|_TP"])
def test_cgmes_without_its_loads_is_refused(tmp_path, profiles, kept):
    (tmp_path / "a.zip").write_bytes(zipped({name: text for name, text in profiles.items() if re.search(kept, name)}))
    with pytest.raises(InputError, match="SSH"):
        read(tmp_path / "a.zip")


@needs_extra
def test_a_permanent_limit_made_from_a_short_term_one_is_named(tmp_path, profiles):
    short = b"<cim:OperationalLimitType.acceptableDuration>600</cim:OperationalLimitType.acceptableDuration>"
    changed = {
        name: re.sub(rb"(?i)patl", b"tatl", text).replace(
            b"</cim:OperationalLimitType>", short + b"</cim:OperationalLimitType>"
        )
        for name, text in profiles.items()
    }
    (tmp_path / "a.zip").write_bytes(zipped(changed))
    _, network, warnings = read(tmp_path / "a.zip")
    assert "lowest short-term" in warnings
    assert sorted(network.branches["rating_mw"]) == pytest.approx(sorted(RATINGS.values()), rel=1e-9)


@needs_extra
def test_cgmes_takes_its_base_voltages_from_a_boundary_file(tmp_path, profiles):
    voltages = re.compile(rb"<cim:BaseVoltage .*?</cim:BaseVoltage>", re.DOTALL)
    text = profiles["ring_EQ.xml"]
    header = re.sub(rb"urn:uuid:[^\"]*", b"urn:uuid:boundary", text.partition(b"</md:FullModel>")[0])
    header = header.replace(b"EquipmentCore", b"EquipmentBoundary")
    boundary = header + b"</md:FullModel>" + b"".join(voltages.findall(text)) + b"</rdf:RDF>"
    (tmp_path / "model.zip").write_bytes(zipped(profiles | {"ring_EQ.xml": voltages.sub(b"", text)}))
    with pytest.raises(InputError, match="boundary files"):
        read(tmp_path / "model.zip")
    (tmp_path / "EQ_BD.xml").write_bytes(boundary)
    assert sorted(read(tmp_path)[1].branches["rating_mw"]) == pytest.approx(sorted(RATINGS.values()))


@needs_extra
def test_cgmes_of_two_hours_is_refused(tmp_path, profiles):
    later = profiles["ring_SSH.xml"].replace(b"EnergyConsumer.p>90", b"EnergyConsumer.p>95")
    (tmp_path / "a.zip").write_bytes(zipped(profiles | {"later_SSH.xml": later}))
    with pytest.raises(InputError, match="one hour"):
        read(tmp_path / "a.zip")


@needs_extra
def test_cgmes_lengths_are_kept_and_lost_equipment_is_named(tmp_path, profiles):
    end = b"</cim:ACLineSegment>"
    loose = b'<cim:ACLineSegment rdf:ID="_x"><cim:IdentifiedObject.name>Loose</cim:IdentifiedObject.name>' + end
    text = profiles["ring_EQ.xml"].replace(end, b"<cim:Conductor.length>42</cim:Conductor.length>" + end + loose, 1)
    (tmp_path / "a.zip").write_bytes(zipped(profiles | {"ring_EQ.xml": text}))
    net, _, warnings = read(tmp_path / "a.zip")
    assert sorted(net.line["length_km"]) == [1, 1, 42]
    assert len(placeholder_lengths(net)) == len(net.line) - 1
    assert "Loose: in the file, but not converted" in warnings


@needs_extra
def test_the_lowest_of_several_sets_of_limits_is_used(tmp_path):
    import pypowsybl

    network = pypowsybl.network.load(RING)
    network.create_loading_limits(
        element_id="L-10-20-1",
        side="ONE",
        name="summer",
        type="CURRENT",
        value=100,
        acceptable_duration=-1,
        group_name="summer",
    )
    network.save(tmp_path / "ring", "CGMES")
    _, found, warnings = read(tmp_path)
    assert found.branches["rating_mw"].min() == pytest.approx(np.sqrt(3) * 220 * 0.1)
    assert "NORTH_EAST_1 has several sets" in warnings


@needs_extra
def test_a_ucte_coupler_and_a_boundary_node(tmp_path):
    nodes = "DSOUTH12 COUPLED      0 0        10.0000       0       0       0\n##ZXX\n"
    nodes += "XBORDE11 BORDER       0 0        25.0000       0       0       0\n##L"
    lines = "DSOUTH11 DSOUTH12 1 2 0.0000 0.0000   0.0000     50 Coupler\n"
    lines += "DSOUTH11 XBORDE11 1 0 0.5000 5.0000   0.0000    100 Export\n"
    (tmp_path / "grid.uct").write_text(UCTE.replace("##L", nodes) + lines)
    _, network, warnings = read(tmp_path / "grid.uct")
    assert (network.node_count, network.load_mw.sum()) == (3, 185)
    assert network.branches["rating_mw"].tolist() == pytest.approx(np.sqrt(3) * 380 * np.array([0.2, 0.1]))
    assert "Coupler: a closed switch joins its buses, so its rating is not kept" in warnings


@needs_extra
def test_ucte_has_no_invented_capacity(tmp_path):
    (tmp_path / "grid.uct").write_text(UCTE)
    net, network, _ = read(tmp_path / "grid.uct")
    np.testing.assert_array_equal(network.units["capacity_mw"], [300, np.nan])
    assert network.branches["rating_mw"].tolist() == pytest.approx([np.sqrt(3) * 380 * 0.2])
    assert net.line["name"].tolist() == ["Valley"]


@needs_extra
def test_xiidm_with_switches_tie_lines_and_dc_links(tmp_path):
    import pypowsybl

    pypowsybl.network.create_four_substations_node_breaker_network().save(tmp_path / "a.xiidm")
    net, network, _ = read(tmp_path / "a.xiidm")
    assert (len(net.dcline), least_shedding(network)) == (2, 0)
    pypowsybl.network.create_eurostag_tutorial_example1_with_tie_lines_and_areas().save(tmp_path / "b.xiidm")
    net, network, _ = read(tmp_path / "b.xiidm")
    assert (len(net.line), network.load_mw.sum(), least_shedding(network)) == (2, 600, 0)


@needs_extra
def test_a_template_shows_the_ids_and_gives_the_same_answer(tmp_path):
    write_template(RING, tmp_path / "case")
    table = pd.read_csv(tmp_path / "case" / "components.csv")
    assert table["asset"].tolist() == ["B10-G1", "B30-G1", *RATINGS]
    direct = gridrcm.adequacy(RING, components=table.drop(columns=["element", "index", "name"]))
    assert direct.eens_mwh == pytest.approx(gridrcm.adequacy(tmp_path / "case").eens_mwh)


@needs_extra
def test_components_are_found_by_id_or_name():
    rows = pd.DataFrame({"asset": ["l-20-30-1", "my own", ""], "name": ["", "Town T1", "B30-G1"], **RATES})
    found = read_grid(RING, rows).components.frame
    assert found[["element", "index"]].to_numpy().tolist() == [["line", 2], ["trafo", 0], ["gen", 1]]


@needs_extra
@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ({"asset": "L-20-30-2"}, "did you mean 'L-20-30-1'"),
        ({"asset": "L-20-30-1", "element": "line", "index": 0}, "is line 2 of the network, not line 0"),
        ({"element": "line"}, "is blank"),
    ],
)
def test_a_component_that_does_not_fit_is_refused(row, cause):
    with pytest.raises(InputError, match=cause):
        read_grid(RING, pd.DataFrame([row | RATES]))


@needs_extra
def test_rts_gmlc_is_the_same_network_from_raw_and_from_matpower(outside_data):
    raw, matpower = (read(outside_data / "real" / name)[1] for name in ("RTS-GMLC.RAW", "RTS_GMLC.m"))
    columns = ["from_node", "to_node", "rating_mw", "susceptance"]
    ordered = []
    for network in (raw, matpower):
        lines = network.branches.query("element != 'dcline'").sort_values(columns)  # the RAW file has no DC line
        ordered.append(replace(network, branches=lines))
    assert ordered[0].branches[columns].to_numpy() == pytest.approx(ordered[1].branches[columns].to_numpy())
    assert ordered[0].load_mw == pytest.approx(ordered[1].load_mw)
    assert ordered[0].capacity_mw == pytest.approx(ordered[1].capacity_mw)


@needs_extra
def test_a_case_with_every_kind_of_raw_record_sheds_nothing(outside_data):
    assert least_shedding(read(outside_data / "real" / "case16_all_components.raw")[1]) == pytest.approx(0, abs=1e-6)


def test_without_the_extra_the_install_line_is_given(monkeypatch):
    monkeypatch.setitem(sys.modules, "pypowsybl", None)
    with pytest.raises(InputError, match=r'pip install "\.\[formats\]"'):
        open_grid(RING)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (zipped({"a.xml": b" " * 20_000}), "unpacks to more than"),
        (zipped({f"{number}.xml": b"" for number in range(6)}), "limit of 5 files"),
        (zipped({"a.zip": zipped({"b.zip": zipped({})})}), "nested"),
        (zipped({"a.xml": b"<!DOCTYPE a><a/>"}), "DOCTYPE"),
        (zipped({"a.raw": b"", "b.raw": b""}), "more than one network"),
        (zipped({"notes.txt": b""}), "holds no CGMES"),
        (b"not a zip", "not a readable zip"),
    ],
    ids=["size", "count", "depth", "doctype", "two", "none", "damaged"],
)
def test_an_archive_is_unpacked_within_limits(tmp_path, monkeypatch, content, cause):
    monkeypatch.setattr(reading, "MAX_UNPACKED_BYTES", 10_000)
    monkeypatch.setattr(reading, "MAX_FILES", 5)
    (tmp_path / "grid.zip").write_bytes(content)
    with pytest.raises(InputError, match=cause):
        open_grid(tmp_path / "grid.zip")


def test_a_pandapower_workbook_keeps_ratings_and_names(tmp_path):
    net = empty_net(2)
    pp.create_ext_grid(net, 0, max_p_mw=70)
    pp.create_load(net, 1, 50)
    add_line(net, 0, 1, 40, name="007")
    add_line(net, 0, 1, 30, name="NA", in_service=False)
    with pd.ExcelWriter(tmp_path / "network.xlsx") as book:  # as pandapower.to_excel, which needs XlsxWriter
        for name, table in pp.io_utils.to_dict_of_dfs(net, include_empty_tables=False).items():
            table.to_excel(book, sheet_name=name)
    for source in (tmp_path / "network.xlsx", tmp_path):
        found, network, _ = read(source)
        assert found.line["name"].tolist() == ["007", "NA"]
        assert [*network.branches["rating_mw"], *network.units["capacity_mw"]] == pytest.approx([40, 70])


@pytest.mark.parametrize("study", ["adequacy", "feeders", "rank", "protection", "typhoon", "weights"])
@pytest.mark.parametrize(("name", "known_as"), [("grid.dss", "OpenDSS"), ("grid.nc", "PyPSA"), ("grid.sav", "PSS/E")])
def test_other_formats_are_named_with_a_way_to_convert(tmp_path, study, name, known_as):
    (tmp_path / name).write_text("New Circuit.mine basekv=20")
    with pytest.raises(InputError, match=f"{name}: .*{known_as}.*not read. To convert it"):
        getattr(gridrcm, study)(tmp_path / name)


@needs_extra
@pytest.mark.parametrize("kind", ["PSS/E", "XIIDM", "CGMES"])
def test_wind_is_marked_in_each_exchange_format(tmp_path, kind):
    import pypowsybl

    if kind == "PSS/E":
        row = next(row for row in RING.read_text().splitlines() if "100.0,50.0," in row)
        fields = row.split(",")[:18]
        path = ring(tmp_path, (row, ",".join([*fields, "1,1.0,0,1.0,0,1.0,0,1.0", "1"])))
    else:
        network = pypowsybl.network.load(RING)
        text = network.save_to_string("XIIDM")
        path = tmp_path / "grid.xiidm"
        path.write_text(re.sub(r'(id="B30-G1"[^>]*energySource=")OTHER', r"\1WIND", text))
    if kind == "CGMES":
        (tmp_path / "cgmes").mkdir()
        pypowsybl.network.load(path).save(tmp_path / "cgmes" / "ring", "CGMES")
        path = tmp_path / "cgmes"
    with pytest.raises(InputError, match=r"no series: B30-G1\."):
        gridrcm.adequacy(gridrcm.write_template(path, tmp_path / "case"))
