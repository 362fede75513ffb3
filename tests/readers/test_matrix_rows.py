"""Only alternatives are ranked, and each criterion's direction is said."""

import shlex

import pandas as pd
import pytest

import gridrcm

FEEDERS = [["A", 3.0, 60], ["B", 2.0, 100], ["C", 2.4, 70]]


def ranked(rows, criteria=("SAIFI", "ENS"), **options):
    matrix = pd.DataFrame(rows, columns=["Feeder", *criteria])
    return gridrcm.rank(matrix, weights=dict.fromkeys(criteria, 0.5), **options)


def assert_clean(result):
    assert result.ranking["name"].tolist() == ["B", "A", "C"]
    assert result.ranking["closeness"].tolist() == pytest.approx([0.439798, 0.560202, 0.688130], abs=1e-6)


@pytest.mark.parametrize(
    "name",
    [
        *("Weight", "Criteria weights", "Weight (%)", "AVERAGE:", "Avg.", "Mean of all feeders", "Sub-total", "Max"),
        *("Std. dev.", "Ideal best", "Target", "权重", "指标权重", "权重系数", "平均值", "全网平均", "合计", "最大值"),
    ],
)
def test_a_summary_row_is_left_out_wherever_it_stands(name):
    for position in (0, 2, 3):
        result = ranked([*FEEDERS[:position], [name, 0.5, ""], *FEEDERS[position:]])
        assert_clean(result)
        (warning,) = result.warnings
        assert f"row {position + 1}: '{name}' was taken as a row of" in warning


def test_a_longer_label_is_a_summary_only_if_its_values_agree():
    rows = [["North average", 2.47, 76.7], ["城东合计", 7.4, 230], ["Weights from the panel", 0.4, 0.6]]
    assert_clean(ranked([*FEEDERS, *rows]))
    for name, warned in (("Mean Street", True), ("Best", True), ("Summit", False), ("Maxwell", False), ("WT", False)):
        result = ranked([*FEEDERS, [name, 9, 9]])
        assert name in set(result.ranking["name"])
        assert bool(result.warnings) == warned


def test_a_summary_under_an_unknown_label_is_pointed_out():
    (warning,) = ranked([*FEEDERS, ["Mittelwert", 2.467, 76.67]]).warnings
    assert "the mean of the other rows, but is ranked" in warning


def test_units_are_passed_over():
    for name in ("", "Unit", "单位"):
        assert_clean(ranked([[name, "1/yr", "MWh"], *FEEDERS]))


def own(rows, **options):
    return gridrcm.rank(pd.DataFrame(rows, columns=["Feeder", "SAIFI", "ENS"]), **options)


@pytest.mark.parametrize("weights", [["Weight", 0.2, 0.8], ["权重", "20%", "80%"], ["Criteria weights", 1, 4]])
@pytest.mark.parametrize(
    "directions", [["", "cost", "benefit"], ["Goal", "min", "max"], ["Direction", -1, 1], ["Impact", "-", "+"]]
)
def test_a_matrix_s_own_weights_and_directions_are_used(weights, directions):
    result, typed = own([directions, *FEEDERS, weights]), own(FEEDERS, weights="SAIFI=0.2,ENS=0.8", benefit="ENS")
    pd.testing.assert_frame_equal(result.ranking, typed.ranking)
    assert not result.warnings


def test_own_rows_may_stand_above_the_header_and_criteria_may_be_named_cost(tmp_path):
    path = tmp_path / "matrix.csv"
    path.write_text("Weights;0,2;0,8\nType;cost;benefit\nFeeder;SAIFI;ENS\nA;3;60\nB;2;100\n")
    result = gridrcm.rank(path)
    assert (result.weights, result.benefit) == ({"SAIFI": 0.2, "ENS": 0.8}, ("ENS",))
    path.write_text("Feeder,Cost,Benefit\nA,3,60\nB,2,100\nWeight,1,1\n")
    assert gridrcm.rank(path).weights == {"Cost": 0.5, "Benefit": 0.5}
    path.write_text("Feeder,Cost,Benefit\nUnit,EUR,MWh\nA,3,60\nB,2,100\nType,cost,benefit\n")
    assert gridrcm.rank(path, weights="Cost=1,Benefit=1").benefit == ("Benefit",)


def test_options_win_over_own_rows_and_say_so():
    result = ranked([["Weight", 0.2, 0.8], ["Type", "cost", "benefit"], *FEEDERS], benefit="SAIFI")
    assert (result.weights["ENS"], result.benefit) == (0.5, ("SAIFI",))
    assert [warning.split(": ")[-1] for warning in result.warnings] == [
        "--weights is used instead.",
        "--benefit is used instead.",
    ]


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ([["Weight", 0.5, ""]], "row 1, column 'ENS': the weight is blank"),
        ([["Weight", -1, 2]], "row 1, column 'SAIFI': the weight must not be negative"),
        ([["Weight", "20%", 80]], "has no %"),
        ([["Weight", 1, 1], ["AHP weights", 1, 2]], "row 2: is a second row of weights"),
        ([["Weight", 1, 1], ["Type", "cost", ""]], "row 2, column 'ENS': must be cost or benefit"),
        ([["Weight", 1, 1], ["Type", 0, 1]], "row 2: looks like a row of directions"),
    ],
)
def test_faulty_own_rows_are_refused(rows, cause):
    with pytest.raises(gridrcm.InputError, match=cause):
        own([*rows, *FEEDERS])


UNEVEN = [["High", 100, 0.9999], ["Low", 100.01, 0.99]]


@pytest.mark.parametrize(
    "name",
    [
        *("ASAI", "asai_pct", "Availability (%)", "MTBF", "供电可靠率", "RS-1", "Mean time between failures"),
        *("Customer satisfaction", "RemainingLife", "平均无故障时间"),
    ],
)
def test_a_benefit_is_known_by_its_name(name):
    result = ranked(UNEVEN, ("ENS", name))
    assert (result.ranking["name"][0], result.benefit, result.warnings) == ("Low", (name,), ())
    assert ranked(UNEVEN, ("x", name), benefit="x").benefit == tuple(sorted(["x", name]))
    assert ranked(UNEVEN, ("ENS", name), cost=name).ranking["name"][0] == "High"


@pytest.mark.parametrize("name", ["ASUI", "Unavailability", "Non-availability", "不可用率", "MTTR", "saidi_hours"])
def test_a_cost_is_known_by_its_name(name):
    assert ranked(UNEVEN, ("ENS", name)).ranking["name"][0] == "High"


@pytest.mark.parametrize(
    "name", ["HealthIndex", "Reliability cost", "Reliability index", "Days since fault", "Loss reduction", "C2", "健康"]
)
def test_an_unknown_direction_is_asked_for_and_either_answer_works(name):
    with pytest.raises(gridrcm.InputError, match="nothing says whether more is better") as refusal:
        ranked(UNEVEN, ("ENS", name))
    for line, first in zip(str(refusal.value).splitlines()[1:], ("High", "Low"), strict=True):
        flag, names = shlex.split(line.partition(": ")[2])
        assert ranked(UNEVEN, ("ENS", name), **{flag.removeprefix("--"): names}).ranking["name"][0] == first


def test_naming_the_benefits_makes_costs_of_the_rest_but_for_a_doubtful_name():
    assert ranked(UNEVEN, ("C1", "C2"), benefit="C1").benefit == ("C1",)
    with pytest.raises(gridrcm.InputError, match="--benefit C1,Health"):
        ranked(UNEVEN, ("C1", "Health"), benefit="C1")
    with pytest.raises(gridrcm.InputError, match="both --benefit and --cost"):
        ranked(UNEVEN, benefit="ENS", cost="ens")


def test_the_least_available_feeder_is_the_most_critical():
    rows = [["North", 1.2, 90.0], ["South", 1.25, 99.9], ["East", 1.1, 99.5]]
    matrix = pd.DataFrame(rows, columns=["feeder", "SAIFI", "Availability"])
    result = gridrcm.rank(matrix, weights="SAIFI=0.3,Availability=0.7")
    assert result.ranking["name"].tolist() == ["North", "South", "East"]


def test_directions_are_shown(run):
    shown = run("rank", "rbts-bus6", "--weights", "ENS=0.5,asai=0.5").stdout
    assert "Costs (higher is more critical): ENS." in shown
    assert "Benefits (lower is more critical): asai." in shown
