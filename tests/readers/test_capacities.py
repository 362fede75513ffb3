"""A unit's capacity is stated or refused, and wind and sun need a series or a credit."""

import itertools
import shlex

import numpy as np
import pandapower as pp
import pandas as pd
import pytest
from grids import add_line, component_table, empty_net
from scipy.io import savemat

import gridrcm
from gridrcm.errors import InputError
from gridrcm.messages import collect
from gridrcm.readers.grid import read_grid

SIZES = [60, 60, 40, 40, 20]
LOAD_MW = 170
EARLIER_SETTINGS = 'format = 1\nassumed = "the costs of lost load and labour are typical values.{}"\n'
MATRICES = {
    "baseMVA": 100,
    "bus": [[1, 3, 0, 0, 0, 0, 1, 1, 0, 110, 1, 1.1, 0.9], [2, 1, LOAD_MW, 0, 0, 0, 1, 1, 0, 110, 1, 1.1, 0.9]],
    "gen": [[1, 10, 0, 50, -50, 1, 100, 1, mw, 0] for mw in (120, 80)],
    "branch": [[1, 2, 0, 0.1, 0, 500, 0, 0, 0, 0, 1]],
}


def power_flow_file():
    net = empty_net(2)
    add_line(net, 0, 1, 500)
    pp.create_load(net, 1, LOAD_MW)
    for place, size in enumerate(SIZES):
        pp.create_gen(net, 0, size * LOAD_MW / sum(SIZES), sn_mva=size, slack=place == 0)
    return net


def units(**columns):
    return component_table(*(("gen", index) for index in range(len(SIZES))), forced_outage_rate=0.02).assign(**columns)


def capacities(*source, **options):
    return read_grid(*source, **options).network.units["capacity_mw"].tolist()


def matpower(folder, more=""):
    tables = (
        f"mpc.{name} = [{';'.join(' '.join(map(str, row)) for row in MATRICES[name])}];" for name in list(MATRICES)[1:]
    )
    path = folder / "grid.m"
    path.write_text("\n".join(["mpc.baseMVA = 100;", *tables, more]))
    return path


def gmlc(folder):
    folder.mkdir()
    (folder / "bus.csv").write_text(
        "Bus ID,BaseKV,MW Load,Area,lat,lng\n1,138,0,1,34.1,-114\n2,138,100,1,33.6,-113.5\n"
    )
    (folder / "branch.csv").write_text(
        "UID,From Bus,To Bus,X,Cont Rating,Perm OutRate,Duration,Tr Ratio,Length\nA,1,2,0.1,175,0,10,0,3\n"
    )
    (folder / "gen.csv").write_text(
        "GEN UID,Bus ID,Unit Type,PMax MW,FOR,MTTF Hr,MTTR Hr,Scheduled Maint Weeks\n"
        "CT,1,CT,100,0.1,450,50,4\nW,2,WIND,80,0,0,0,0\nS,2,CSP,10,0,0,0,0\n"
    )
    return folder


def test_units_with_no_capacity_are_refused_all_at_once():
    net = power_flow_file()
    pp.create_sgen(net, 1, 5, type="WP", name="Hill")
    with pytest.raises(InputError, match=r"(?s)gen 0 rated at 60 MVA.*gen 4.*'Hill'.*capacity_mw.*no series: Hill"):
        read_grid(net, units())


def test_the_table_gives_the_capacities():
    expected = 0.0
    for is_up in itertools.product([0, 1], repeat=len(SIZES)):
        expected += np.prod(np.where(is_up, 0.98, 0.02)) * max(LOAD_MW - np.dot(is_up, SIZES), 0) * 8760
    result = gridrcm.adequacy(power_flow_file(), units(capacity_mw=SIZES), load_profile="none")
    assert result.eens_mwh == pytest.approx(expected)


def test_the_table_may_limit_a_grid_connection_but_not_contradict_the_network():
    net = empty_net(1)
    pp.create_load(net, 0, 10)
    pp.create_ext_grid(net, 0)
    table = component_table(("ext_grid", 0)).assign(capacity_mw=7)
    assert capacities(net, table) == [7]
    net.ext_grid["max_p_mw"] = 9.0
    with pytest.raises(InputError, match="column 'capacity_mw': is 7, and the network gives 9 MW"):
        read_grid(net, table)


@pytest.mark.parametrize("placeholder", [0, 9999])
def test_a_matpower_placeholder_is_no_capacity(tmp_path, placeholder):
    path = matpower(tmp_path)
    path.write_text(path.read_text().replace(" 80 0", f" {placeholder} 0"))
    with pytest.raises(InputError, match="no capacity for 'gen 2"):
        read_grid(path, component_table())


def test_a_template_names_its_guessed_capacities_until_they_are_replaced(tmp_path):
    def guessed():
        with collect() as said:
            read_grid(tmp_path)
        return [each.components for each in said.assumptions if each.name == "capacity_mw"]

    gridrcm.write_template(power_flow_file(), tmp_path)
    assert capacities(tmp_path) == SIZES
    assert guessed() == [5]
    table = pd.read_csv(tmp_path / "components.csv")
    table.loc[0, "capacity_mw"] = 55
    table.to_csv(tmp_path / "components.csv", index=False)
    assert guessed() == [4]


@pytest.mark.parametrize(
    "mark",
    [
        "mpc.genfuel = {\n'coal';\n'wind';\n};",
        "mpc.genfuel = {'ng', 'solar'};",
        "mpc.gentype = {'ST'; 'W2'};",
        "mpc.gen_name = {'wind street' 'CT' 'Oil'; 'b' 'RTPV' 'Solar'};",
    ],
)
def test_wind_and_sun_in_matpower_need_a_series_or_a_credit(tmp_path, mark):
    path = matpower(tmp_path, mark)
    with pytest.raises(InputError, match=r"no series: gen 2 \(bus 1\)\."):
        read_grid(path, component_table())
    assert sorted(capacities(path, component_table(), capacity_credit=0.25)) == [20, 120]


def test_a_mat_file_marks_wind_too(tmp_path):
    savemat(tmp_path / "grid.mat", {"mpc": MATRICES | {"genfuel": np.array([["coal"], ["wind"]], object)}})
    with pytest.raises(InputError, match="no series: gen 2"):
        read_grid(tmp_path / "grid.mat", component_table())


@pytest.mark.parametrize(
    ("kind", "mw"), [("PV", 0), ("WP", 0), ("Wind_MV", 0), ("lv_RES", 0), ("wye", 8), ("Biomass_MV", 8), (None, 8)]
)
def test_pandapowers_types(kind, mw):
    net = empty_net(1)
    pp.create_load(net, 0, 10)
    pp.create_sgen(net, 0, 1, max_p_mw=8, type=kind)
    pp.create_sgen(net, 0, 1, max_p_mw=2, type="solar")
    assert capacities(net, component_table(), capacity_credit=0) == [mw, 0]


def test_a_template_keeps_the_mark_and_a_stated_credit(tmp_path):
    path = matpower(tmp_path, "mpc.genfuel = {'coal'; 'wind'};")
    case = gridrcm.write_template(path, tmp_path / "case")
    with pytest.raises(InputError, match="no series: gen 2"):
        read_grid(case)
    series = pd.DataFrame({"time": pd.date_range("2029-01-01", periods=8760, freq="h"), "gen 2 (bus 1)": 30})
    assert sorted(capacities(case, profiles=series, load_profile="none")) == [80, 120]
    credited = gridrcm.write_template(path, tmp_path / "credited", capacity_credit=0.5)
    assert sorted(capacities(credited)) == [40, 120]
    assert sorted(capacities(credited, capacity_credit=0.25)) == [20, 120]


def test_a_credit_with_no_wind_is_refused(tmp_path):
    with pytest.raises(InputError, match="no unit in service is marked as wind or sun"):
        read_grid(matpower(tmp_path), component_table(), capacity_credit=0.3)


def test_gmlc_series_come_along_as_the_refusal_says(run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    source = gmlc(tmp_path / "the source")
    times = pd.date_range("2029-01-01", periods=8760, freq="h")
    pd.DataFrame({"time": times, "load_1": 90, "W": 30, "S": 14}).to_csv(source / "hourly.csv.xz", index=False)
    with pytest.raises(InputError, match="no series: W, S") as refusal:
        read_grid(source)
    command = next(shlex.split(line) for line in str(refusal.value).splitlines() if line.startswith("gridrcm "))
    run(*command[1:])
    # Without the turbine, 30 MW of wind and the 10 MW that the solar plant can give are left.
    assert gridrcm.adequacy(command[-1]).eens_mwh == pytest.approx(0.1 * 50 * 8760)


def test_gmlc_maintenance_weeks_and_coordinates_are_kept(tmp_path):
    grid = read_grid(gridrcm.write_template(gmlc(tmp_path / "source"), tmp_path / "case", capacity_credit=0))
    turbine = grid.components.frame.set_index("name").loc["CT"]
    assert turbine[["a_hours", "c_hours", "current_interval_days"]].tolist() == [672, 672, 365]
    assert grid.network.coordinates.tolist() == [[-114, 34.1], [-113.5, 33.6]]


def test_an_earlier_template_keeps_its_guesses_and_names_them(tmp_path):
    net = power_flow_file()
    pp.create_sgen(net, 1, 5, type="PV")
    pp.create_sgen(net, 1, 0, max_p_mw=20, name="W", nameplate_mw=80)
    pp.to_json(net, str(tmp_path / "network.json"))
    units(data_source="typical").to_csv(tmp_path / "components.csv", index=False)
    (tmp_path / "case.toml").write_text(EARLIER_SETTINGS.format(" Wind and solar count at 25% of their 80 MW."))
    with collect() as said:
        assert capacities(tmp_path) == pytest.approx([np.inf, *net.gen["p_mw"][1:], 5, 20])
    assumed = {(each.name, each.value) for each in said.assumptions}
    assert {("capacity_credit", "25% for W"), ("capacity_credit", "100% for sgen 0")} <= assumed
    assert ("capacity_mw", "the present output") in assumed
    assert capacities(tmp_path, capacity_credit=0.5)[-2:] == [2.5, 40]
