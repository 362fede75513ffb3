import shutil
from pathlib import Path

import numpy as np
import pandapower as pp
import pandapower.networks as pn
import pandas as pd
import pytest
from grids import add_line, component_table, empty_net
from radials import fault_hours, random_radial

import gridrcm
from gridrcm.cases.builtin import DATA
from gridrcm.messages import Assumption

FAULTS = Path(__file__).parents[1] / "faults" / "feeders"
RATES = {"failure_rate": 0.1, "repair_hours": 5, "switching_hours": 1}
CABLES = {"failure_rate_per_km_year": 0.04, "repair_hours": 30, "switching_hours": 3}


def tables(name, sections=None, transformer_hours=200):
    case = {table: pd.read_csv(DATA / name / f"{table}.csv") for table in ("sections", "load_points", "ties")}
    case["sections"] = case["sections"].assign(**(sections or {}))
    case["load_points"]["transformer_repair_hours"] = transformer_hours
    return case


@pytest.mark.parametrize(
    ("case", "expected"),
    [
        ("rbts-bus2", (0.24821, 3.61259, 37.7457)),
        (tables("rbts-bus2", transformer_hours=10), (0.24821, 0.76557, 8.8438)),
        (tables("rbts-bus2", CABLES), (0.15851, 5.01630, 54.6550)),
        ("rbts-bus6", (1.00665, 6.66878, 72.6415)),
    ],
)
def test_reference_indices(case, expected):
    system = gridrcm.feeders(case).system
    assert (round(system.saifi, 5), round(system.saidi_hours, 5), round(system.ens_mwh, 4)) == expected


@pytest.mark.parametrize(("conductor", "changes"), [("line", {}), ("cable", CABLES)])
def test_bus2_load_points_match_allan_et_al(outside_data, conductor, changes):
    published = pd.read_csv(outside_data / "rbts_bus2_published_load_points.csv").query("conductor == @conductor")
    ours = gridrcm.feeders(tables("rbts-bus2", changes)).load_points
    np.testing.assert_allclose(ours["saifi"], published["failure_rate_per_yr"], atol=0.001)
    np.testing.assert_allclose(ours["saidi_hours"], published["unavailability_h_per_yr"], atol=0.0101)


@pytest.mark.parametrize("seed", range(15))
def test_random_feeders_equal_a_search_for_each_fault(seed):
    case = random_radial(seed, size=14, ties=seed % 5, supplies=1 + seed % 2)
    minutes = (5, 60, 150)[seed % 3]
    sections = case["sections"]
    shuffled = {"sections": sections.sample(frac=1, random_state=seed), "case": {"momentary_minutes": minutes}}
    points = gridrcm.feeders(case | shuffled).load_points
    rates = (sections["length_km"] * sections["failure_rate_per_km_year"]).to_numpy()
    hours = fault_hours(case)
    is_sustained = hours > minutes / 60
    np.testing.assert_allclose(points["saifi"], rates @ is_sustained)
    np.testing.assert_allclose(points["saidi_hours"], rates @ (hours * is_sustained))
    np.testing.assert_allclose(points["maifi"], rates @ ((hours > 0) & ~is_sustained))
    np.testing.assert_allclose(points["ens_mwh"], rates @ hours * points["average_mw"])


def test_momentary_interruptions_are_in_maifi_alone(run):
    folder = FAULTS / "saifi-counts-momentary"
    result = gridrcm.feeders(folder)
    system = result.system
    assert (system.saifi, system.saidi_hours, system.caidi_hours, system.maifi) == pytest.approx((0.19, 0.76, 4, 0.81))
    assert system.ens_mwh == pytest.approx(0.1 * 4 * 1.1 + 0.9 * (4 * 0.1 + 0.0167))
    assert result.sections["maifi"].tolist() == pytest.approx([0, 0.81])
    assert "0.810 momentary interruptions" in run("feeders", folder).stdout


@pytest.mark.parametrize(("hours", "minutes", "saifi"), [(0.05, 3, 0.19), (0.051, 3, 1), (0.0167, 0, 1), (4, 240, 0)])
def test_the_limit_of_a_momentary_interruption_is_set_and_inclusive(hours, minutes, saifi):
    case = {
        name: pd.read_csv(FAULTS / "saifi-counts-momentary" / f"{name}.csv") for name in ("sections", "load_points")
    }
    case["sections"]["switching_hours"] = hours
    system = gridrcm.feeders(case | {"case": {"momentary_minutes": minutes}}).system
    assert (system.saifi, system.maifi) == pytest.approx((saifi, 1 - saifi))


def test_a_tie_to_an_outside_supply_takes_the_line_that_the_refusal_names(tmp_path):
    folder = shutil.copytree(FAULTS / "tie-to-another-substation", tmp_path / "case")
    with pytest.raises(gridrcm.InputError, match="row 2, column 'node_b': no section reaches node east") as refusal:
        gridrcm.feeders(folder)
    (folder / "case.toml").write_text(str(refusal.value).rpartition("case.toml: ")[2])
    system = gridrcm.feeders(folder).system
    assert (system.saifi, system.saidi_hours, system.ens_mwh) == pytest.approx((0.5, 0.5, 1.5))
    (folder / "ties.csv").write_text("node_a,node_b\nb,eastt\n")
    with pytest.raises(gridrcm.InputError, match=r"node eastt\. Did you mean east"):
        gridrcm.feeders(folder)
    (folder / "case.toml").write_text('outside_supplies = ["a"]')
    with pytest.raises(gridrcm.InputError, match="a section feeds a, so it is no supply"):
        gridrcm.feeders(folder)


def test_a_fit_or_a_life_takes_the_place_of_the_rate_by_length(tmp_path):
    case = random_radial(3, size=5)
    sections = case["sections"].assign(asset=["T1", "", "", "", ""], group=["", "", "cables", "", ""])
    sections.loc[3, ["life_beta", "life_scale_years", "age_years"]] = 2, 10, 20
    sections.loc[[1, 3], "failure_rate_per_km_year"] = np.nan
    for name, table in (case | {"sections": sections}).items():
        table.to_csv(tmp_path / f"{name}.csv", index=False)
    with pytest.raises(gridrcm.InputError, match="row 3, column 'failure_rate_per_km_year': is blank"):
        gridrcm.feeders(tmp_path)
    fit = {"asset": ["t1", "s1", ""], "group": "cables", "failure_rate_per_year": [1, 2, 3], "repair_hours": 7}
    pd.DataFrame(fit).assign(format=1, posterior="").to_csv(tmp_path / "sections-fitted.csv", index=False)
    typed = case["sections"].copy()
    typed.loc[:3, "length_km"] = 1
    typed.loc[:3, "failure_rate_per_km_year"] = [1, 2, 3, 2 / 10 * (20 / 10)]
    typed.loc[:2, "repair_hours"] = 7
    expected = gridrcm.feeders(case | {"sections": typed})
    pd.testing.assert_frame_equal(gridrcm.feeders(tmp_path).sections, expected.sections)
    sections.assign(asset="T1").to_csv(tmp_path / "sections.csv", index=False)
    with pytest.raises(gridrcm.InputError, match="row 3, column 'asset': T1 is an earlier section's asset too"):
        gridrcm.feeders(tmp_path)


def test_the_cases_voll_fills_blanks_and_the_option_overrides_all():
    case = random_radial(0, size=3) | {"case": {"lost_load_cost_per_mwh": 50}}
    case["load_points"]["lost_load_cost_per_mwh"] = [np.nan, 20, 30]
    for options, volls in (({}, [50, 20, 30]), ({"lost_load_cost": 7}, [7, 7, 7])):
        points = gridrcm.feeders(case, **options).load_points
        np.testing.assert_allclose(points["cic"], points["ens_mwh"] * volls)


def test_contributions_add_up_to_the_system():
    result = gridrcm.feeders("rbts-bus6")
    for index in ("saifi", "saidi_hours", "ens_mwh", "cic"):
        assert result.sections[index].sum() + result.transformers[index].sum() == pytest.approx(
            getattr(result.system, index)
        )
    assert result.feeders["ens_mwh"].sum() == pytest.approx(result.system.ens_mwh)


def test_a_long_chain_needs_no_recursion():
    case = random_radial(0, size=5_000, ties=0)
    case["sections"] = case["sections"].assign(
        from_node=["S0", *case["sections"]["to_node"][:-1]], protection="none", disconnector="both"
    )
    case["ties"] = pd.DataFrame({"node_a": ["N4999"], "node_b": ["S0"]})
    s = case["sections"]
    expected = (
        s["length_km"] * s["failure_rate_per_km_year"] * np.minimum(s["switching_hours"], s["repair_hours"])
    ).sum()
    assert gridrcm.feeders(case).system.saidi_hours == pytest.approx(expected)


def ring():
    """Supply 0, with lines 0-1, 1-2 and 0-3, and line 2-3 open at bus 3."""
    net = empty_net(4)
    pp.create_ext_grid(net, 0)
    pp.create_loads(net, [1, 2, 3], 1.0)
    for start, end in ((0, 1), (2, 1), (0, 3), (2, 3)):
        add_line(net, start, end, 10)
    pp.create_switch(net, 0, 0, "l", type="CB")
    pp.create_switch(net, 1, 1, "l", type="LBS")
    pp.create_switch(net, 3, 3, "l", closed=False)
    return net


def test_a_network_with_switches_by_hand():
    points = gridrcm.feeders(ring(), **RATES).load_points
    np.testing.assert_allclose(points["saifi"], [0.3, 0.3, 0.1])
    np.testing.assert_allclose(points["saidi_hours"], [0.5 + 0.1 + 0.1, 0.1 + 0.5 + 0.5, 0.5])
    own = component_table(("line", 2), failure_rate_per_year=2, repair_hours=3)
    assert gridrcm.feeders(ring(), components=own, **RATES).load_points["saidi_hours"][2] == pytest.approx(6)


def test_pandapowers_feeders():
    plain = gridrcm.feeders("case33bw", **RATES)
    assert (plain.system.saifi, plain.system.caidi_hours) == pytest.approx((32 * 0.1, 5))
    assert any("no switches" in str(each.value) for each in plain.assumptions)
    assert Assumption("length_km", 1, 32) in plain.assumptions
    net = pn.mv_oberrhein()
    switched = gridrcm.feeders(net, **RATES)
    assert len(switched.feeders) == 4
    assert switched.load_points.groupby("feeder")["saifi"].first().sum() == pytest.approx(
        0.1 * net.line["length_km"].sum()
    )
    assert switched.system.caidi_hours < 1.5


def test_a_meshed_or_broken_network_is_refused():
    meshed, broken = ring(), ring()
    meshed.switch["closed"], broken.switch.loc[0, "closed"] = True, False
    with pytest.raises(gridrcm.InputError, match="closes a loop"):
        gridrcm.feeders(meshed, **RATES)
    with pytest.raises(gridrcm.InputError, match="load 0 at bus 1 is unfed"):
        gridrcm.feeders(broken, **RATES)


@pytest.mark.parametrize(
    ("file", "old", "new", "cause"),
    [
        (
            "sections",
            "10,F1,N7,N10",
            "10,F1,N7,N4",
            "row 11, column 'to_node': node N4 is fed by both section 4 and section 10",
        ),
        ("sections", "4,F1,N1,N4", "4,F1,N7,N4", "sections 4, 7 form a loop"),
        ("load_points", "3,N5,", "3,N55,", "row 4, column 'node': load point 3 is unfed"),
        ("ties", "N10", "N100", "no section reaches node N100"),
        ("sections", "N1,N2,0.6", "N1,N2,", "row 3, column 'length_km': is blank"),
    ],
)
def test_bad_radial_input_is_named(run, exported, file, old, new, cause):
    path = exported("rbts-bus2") / f"{file}.csv"
    path.write_text(path.read_text().replace(old, new, 1))
    assert cause in run("feeders", path.parent, code=2).stderr


def test_json_keys(run_json):
    answer = run_json("feeders", "rbts-bus2")
    assert set(answer["system"]) == {"saifi", "saidi_hours", "caidi_hours", "asai", "ens_mwh", "cic", "maifi"}
    assert set(answer["feeders"][0]) >= {"name", *answer["system"]}
    assert answer["system"]["cic"] is answer["feeders"][0]["cic"] is answer["load_points"][0]["cic"] is None
