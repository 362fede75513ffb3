"""A template means what its source means, and a MATPOWER file's oddities are read rightly or named."""

import tomllib

import numpy as np
import pandapower as pp
import pandas as pd
import pytest
from grids import AT_PEAK, add_line, component_table, empty_net
from scipy.io import savemat

import gridrcm
from gridrcm.readers.grid import read_grid

RATES = {"failure_rate": 0.05, "repair_hours": 8, "switching_hours": 1}


def matrices(loads, units, branches, **more):
    """Units are (bus, output, limit); branches are (from, to, reactance, rating, tap, shift)."""
    return {
        "bus": [[i, 3 if i == 1 else 2, mw, 0, 0, 0, 1, 1, 0, 20, 1, 1.1, 0.9] for i, mw in enumerate(loads, 1)],
        "gen": [[bus, mw, 0, np.inf, -np.inf, 1, 100, 1, most, 0] for bus, mw, most in units],
        "branch": [[a, b, 0, x, 0, mva, 0, 0, tap, shift, 1] for a, b, x, mva, tap, shift in branches],
    } | more


def write_case(path, tables):
    if path.suffix == ".mat":
        savemat(path, {"mpc": {"baseMVA": 100} | tables})
        return path
    rows = {name: ";\n".join(" ".join(map(str, row)) for row in table) for name, table in tables.items()}
    path.write_text("mpc.baseMVA = 100;\n" + "".join(f"mpc.{name} = [\n{text}\n];\n" for name, text in rows.items()))
    return path


def line(start, end, rating=500):
    return start, end, 0.1, rating, 0, 0


def switched(**more):
    return matrices([0, 0, 40], [(1, 0, 100)], [line(1, 2)], **more)


INFINITE_UNIT = matrices([0, 0, 150], [(1, 100, 100), (2, 10, np.inf), (2, 5, np.inf)], [line(1, 3), line(2, 3)])
NEGATIVE_LOAD = matrices([0, 50, -30], [(1, 0, 15), (1, 0, 25)], [line(1, 2), line(2, 3)])
TRANSFORMERS = matrices(
    [0, 60, 90],
    [(1, 0, np.inf)],
    [(1, 2, 0.1, np.inf, 1.05, 0), (2, 3, 0.2, 0, 0, 0), (1, 3, 0.1, 70, 1, 3)],
    dcline=[[1, 3, 1, 0, 0, 0, 0, 1, 1, -10, 10]],
)


def infinite_net(_):
    net = empty_net(4)
    pp.create_loads(net, [1, 2, 3], [30, 40, 50])
    pp.create_sgen(net, 0, 1, max_p_mw=np.inf)
    pp.create_gen(net, 1, 2, max_p_mw=20)
    add_line(net, 0, 1, np.inf)
    add_line(net, 1, 2, 25, parallel=2, max_loading_percent=np.inf)
    pp.create_dcline(net, 0, 3, 5, 0, 0, 1, 1, max_p_mw=np.inf)
    return net


SOURCES = {
    "infinite unit": lambda folder: write_case(folder / "a.m", INFINITE_UNIT),
    "negative load": lambda folder: write_case(folder / "a.mat", NEGATIVE_LOAD),
    "transformers": lambda folder: write_case(folder / "a.m", TRANSFORMERS),
    "switch": lambda folder: write_case(folder / "a.m", switched(switch=[[2, 3, 0, 0, 1, np.inf, 1]])),
    "net in memory": infinite_net,
}


@pytest.mark.parametrize("kind", SOURCES)
def test_a_template_gives_the_answer_of_its_source(tmp_path, kind):
    source = SOURCES[kind](tmp_path)
    folder = gridrcm.write_template(source, tmp_path / "case")
    copied = gridrcm.adequacy(folder, **AT_PEAK)
    direct = gridrcm.adequacy(source, folder / "components.csv", **AT_PEAK)
    assert direct.eens_mwh > 0
    np.testing.assert_allclose(copied.buses["eens_mwh"], direct.buses["eens_mwh"], rtol=1e-8, atol=1e-8)
    if kind == "net in memory":
        assert source.sgen.at[0, "max_p_mw"] == np.inf


def test_a_gmlc_template_keeps_its_data_and_credit(tmp_path):
    (tmp_path / "bus.csv").write_text("Bus ID,BaseKV,MW Load\n1,138,-5\n2,138,100\n")
    (tmp_path / "branch.csv").write_text(
        "UID,From Bus,To Bus,X,Cont Rating,Perm OutRate,Duration,Tr Ratio,Length\nA,1,2,0.1,175,0.123456789,10,0,3\n"
    )
    (tmp_path / "gen.csv").write_text(
        "GEN UID,Bus ID,Unit Type,PMax MW,FOR,MTTF Hr,MTTR Hr\nCT,1,CT,100,0.0123456789,450,50\nW,2,WIND,80,0,0,0\n"
    )
    copied = gridrcm.adequacy(gridrcm.write_template(tmp_path, tmp_path / "case", capacity_credit=0.25))
    assert copied.eens_mwh == pytest.approx(gridrcm.adequacy(tmp_path, capacity_credit=0.25).eens_mwh, rel=1e-12)


def test_a_template_writes_its_guesses_into_cells_and_names_them(tmp_path):
    folder = gridrcm.write_template(write_case(tmp_path / "a.m", NEGATIVE_LOAD), tmp_path / "case")
    table = pd.read_csv(folder / "components.csv")
    guessed = ["current_interval_days", "current_cycle_ratio", "a_material_cost", "repair_material_cost"]
    assert table[guessed].notna().all(axis=None)
    assert table[["beta", "max_interval_days", "last_service"]].isna().all(axis=None)
    assumptions = gridrcm.maintain(folder).assumptions
    assert {"data_source", "the case's settings", "current_interval_days"} <= {each.name for each in assumptions}
    assert any("50 km" in str(each.value) for each in assumptions)
    settings = tomllib.loads((folder / "case.toml").read_text("utf-8"))
    usd_per_mwh = settings["lost_load_cost_per_mwh"] * 1e4 / 7
    assert (settings["currency"], usd_per_mwh) == ("10⁴ CNY", pytest.approx(10_000))


def test_a_template_takes_its_sources_series_along(tmp_path):
    copied = read_grid(gridrcm.write_template("rbts-wind", tmp_path))
    np.testing.assert_array_equal(copied.profiles.available_mw, read_grid("rbts-wind").profiles.available_mw)


def test_a_template_says_what_it_leaves_behind(run, tmp_path):
    assert "leaves out the components table, settings" in run("cases", "template", "rbts", tmp_path).stderr


def test_a_negative_load_is_no_failing_unit(tmp_path):
    path = write_case(tmp_path / "a.m", NEGATIVE_LOAD)
    table = pd.read_csv(gridrcm.write_template(path, tmp_path / "case") / "components.csv")
    assert sorted(table["name"]) == ["branch 1 (1-2)", "branch 2 (2-3)", "gen 1 (bus 1)", "gen 2 (bus 1)"]
    # Without the 25 MW unit, 15 + 30 MW are left for a load of 50.
    larger = table[table["name"] == "gen 2 (bus 1)"].assign(forced_outage_rate=0.1)
    assert gridrcm.adequacy(path, larger, **AT_PEAK).eens_mwh == pytest.approx(0.1 * 5 * 8760)
    assert any("a negative load" in text for text in gridrcm.adequacy(path, component_table(("sgen", 0))).warnings)


@pytest.mark.parametrize(
    ("closed", "rating", "status", "shed_mw", "is_warned"),
    [(1, 90, 1, 0, False), (0, 90, 1, 40, False), (1, 90, 0, 40, False), (1, 30, 1, 0, True)],
)
def test_a_switch_table_is_read(tmp_path, closed, rating, status, shed_mw, is_warned):
    path = write_case(tmp_path / "a.m", switched(switch=[[2, 3, 0, 0, closed, rating, status]]))
    result = gridrcm.adequacy(path, component_table(), **AT_PEAK)
    assert result.eens_mwh == pytest.approx(shed_mw * 8760)
    assert any("switch 1 (2-3)" in text for text in result.warnings) == is_warned


@pytest.mark.parametrize("suffix", [".m", ".mat"])
def test_no_table_is_dropped_in_silence(tmp_path, suffix):
    path = tmp_path / f"a{suffix}"
    for name, row, cause in (
        ("branchdc", [1, 2], "mpc.branchdc describes an AC/DC grid"),
        ("buslink", [1, 2], "mpc.buslink describes a three-phase"),
        ("switch", [2, 9, 0, 0, 1, 90, 1], "'switch' row 1, column 2: there is no bus 9"),
        ("switch", [2, 3, 1], "'switch' has 3 columns"),
    ):
        with pytest.raises(gridrcm.InputError, match=cause):
            gridrcm.adequacy(write_case(path, switched(**{name: [row]})), component_table())
    write_case(path, switched(breaker=[[2, 3]], gencost=[[2, 0]], storage=[[1, 5]], convdc=[]))
    result = gridrcm.adequacy(path, component_table())
    assert any(text.startswith("Not read: mpc.breaker.") for text in result.warnings)
    assert any("mpc.storage" in text for text in result.warnings)


def test_placeholder_lengths_are_named(run, tmp_path):
    def is_named(source, **more):
        return any(each.name == "length_km" for each in gridrcm.feeders(source, **RATES, **more).assumptions)

    path = write_case(tmp_path / "a.m", matrices([0, 1], [(1, 0, 100)], [line(1, 2)]))
    assert "50 km" in run("cases", "template", path, tmp_path / "case").stderr
    assert is_named(path)
    assert is_named(tmp_path / "case" / "network.json")
    assert not is_named(path, components=component_table(("line", 0)))


def test_a_feeder_takes_lengths_as_they_are():
    net = empty_net(3)
    pp.create_ext_grid(net, 0)
    pp.create_load(net, 2, 1)
    add_line(net, 0, 1, 10)
    add_line(net, 1, 2, 10)
    assert any(each.name == "length_km" for each in gridrcm.feeders(net, **RATES).assumptions)
    net.line["length_km"] = [1.0, 0.0]
    result = gridrcm.feeders(net, **RATES)
    assert result.system.saifi == pytest.approx(0.05)
    net.line["length_km"] = [1.0, np.nan]
    with pytest.raises(gridrcm.InputError, match="line 1, column 'length_km'"):
        gridrcm.feeders(net, **RATES)
