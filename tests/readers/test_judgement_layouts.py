"""Judgements as researchers keep them. Consistent answers have known weights."""

import pandas as pd
import pytest

import gridrcm

FIRST, SECOND = {"A": 0.1, "B": 0.3, "C": 0.6}, {"A": 4 / 7, "B": 2 / 7, "C": 1 / 7}
SQUARE = ",A,B,C\nA,1,1/3,1/6\nB,3,1,1/2\nC,6,2,1\n"
OTHER_SQUARE = ",A,B,C\nA,1,2,4\nB,,1,2\nC,,,1\n"
BLOCKS = "Best to others,A,B,C\nC,6,2,1\n\nOthers to the Worst,A\nA,1\nB,3\nC,6\n"
OTHER_BLOCKS = "Best-to-Others\n,A,B,C\nA,1,2,4\nOthers-to-Worst\nA,4\nB,2\nC,1\n"
SURVEY = "expert,BO_A,BO_B,BO_C,OW_A,OW_B,OW_C\nE1,6,2,1,1,3,6\n"
ONE_EXPERT = [
    SQUARE,
    "Criteria;C;A;B\nA;0,167;1;0,33\nB;0,5;3;1\nC;1;6;2\n",
    "My study\n,A,B,C,Priority\nA,1,,,0.1\nB,3,1,,0.3\nC,6,2,1,0.6\nSum,10,3.33,1.67\n",
    SQUARE + "\n,A,B,C\nA,.1,.1,.1\nB,.3,.3,.3\nC,.6,.6,.6\n",
    SQUARE.replace("C\n", "C,Remarks\n", 1).replace("1/6", "1/6,checked"),
    BLOCKS,
    BLOCKS.replace("C\n", "C,Remarks\n", 1).replace("2,1", "2,1,checked"),
    "Best to others,A,B\nC,6,2\n\nOthers to worst,A\nB,3\nC,6\n",
    "Best to others,A,B,C,,Others to worst,A\nC,6,2,1,,A,1\n,,,,,B,3\n,,,,,C,6\n",
    ",A,B,C\nBO,6,2,1\nOW,1,3,6\n",
    "Criteria,Best to others,Others to worst\nA,6,1\nB,2,3\nC,1,6\n",
    "criterion,best_to_this,this_to_worst\nA,6,1\nB,2,3\nC,1,6\n",
    "criterion,versus,value\nB,A,3\nC,A,6\nC,B,2\n",
    SURVEY,
    "Timestamp,Best,Worst,Best to others [A],Best to others [B],Best to others [C],A to worst,B to worst,C to worst\n"
    "2030-01-01,C,A,6,2,,,3,6\n",
]
TWO_EXPERTS = [
    f"Expert E1\n{SQUARE}\nExpert E2\n{OTHER_SQUARE}",
    f"E1{SQUARE}E2{OTHER_SQUARE}",
    "expert,criterion,A,B,C\nE1,A,1,,\nE1,B,3,1,\nE1,C,6,2,1\nE2,A,1,2,4\nE2,B,,1,2\nE2,C,,,1\n",
    f"Expert E1\n{BLOCKS}\nExpert E2\n{OTHER_BLOCKS}",
    "BO,Best,A,B,C\nE1,C,6,2,1\nE2,A,1,2,4\n\nOW,E2,E1\nA,4,1\nB,2,3\nC,1,6\n",
    "expert,vector,A,B,C\nE1,BO,6,2,1\nE1,OW,1,3,6\nE2,BO,1,2,4\nE2,OW,4,2,1\n",
    "expert,criterion,BO,OW\nE1,A,6,1\n,B,2,3\n,C,1,6\nE2,A,1,4\nE2,B,2,2\nE2,C,4,1\n",
    SURVEY + "E2,1,2,4,4,2,1\n",
    "Respondent,A vs B,A vs C,C_vs_B\nE1,1/3,1/6,2\nE2,2,4,0.5\n",
]


@pytest.fixture
def weigh(tmp_path):
    def weigh(content):
        (tmp_path / "judged.csv").write_text(content)
        is_best_worst = any(word in content for word in ("BO", "est"))
        return gridrcm.weights(tmp_path / "judged.csv", method="bwm-linear" if is_best_worst else None)

    return weigh


def assert_both(result):
    assert result.experts["expert"].tolist() == ["E1", "E2"]
    assert result.experts["weights"].tolist() == [pytest.approx(FIRST, abs=1e-6), pytest.approx(SECOND, abs=1e-6)]


@pytest.mark.parametrize("content", ONE_EXPERT)
def test_one_expert(weigh, content):
    result = weigh(content)
    assert (len(result.experts), result.weights) == (1, pytest.approx(FIRST, abs=1e-6))


@pytest.mark.parametrize("content", TWO_EXPERTS)
def test_two_experts(weigh, content):
    assert_both(weigh(content))


@pytest.mark.parametrize(
    ("sheets", "method"), [((SQUARE, OTHER_SQUARE), "ahp"), ((BLOCKS, OTHER_BLOCKS), "bwm-linear")]
)
def test_a_sheet_for_each_expert(tmp_path, sheets, method):
    with pd.ExcelWriter(tmp_path / "panel.xlsx") as book:
        for name, content in zip(("E1", "E2"), sheets, strict=True):
            rows = pd.DataFrame(line.split(",") for line in content.splitlines())
            rows.to_excel(book, sheet_name=name, header=False, index=False)
    assert_both(gridrcm.weights(tmp_path / "panel.xlsx", method=method))


def test_a_square_data_frame():
    frame = pd.DataFrame({column: {row: FIRST[row] / FIRST[column] for row in FIRST} for column in FIRST})
    assert gridrcm.weights(frame).weights == pytest.approx(FIRST)


def test_a_survey_s_expert_weights_and_named_best(weigh):
    result = weigh("id,expert_weight,best,BO_A,BO_B,BO_C,OW_A,OW_B,OW_C\n1,3,B,1,1,2,2,2,1\n2,1,C,6,2,1,1,3,6\n")
    assert result.experts["best"].tolist() == ["B", "C"]
    assert result.weights["C"] == pytest.approx(0.75 * 0.2 + 0.25 * 0.6)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (SQUARE.replace("1/3", "3"), "row 3, column 'A': is not the reciprocal|row 2, column 'B': is not the recip"),
        (SQUARE.replace("B,3,1", "B,3,2"), "row 3, column 'B': must be 1"),
        (SQUARE.replace("C,6", "D,6"), "column 'C': the matrix has no row"),
        (SQUARE.replace("A,1", "Z,1"), "row 2, column 1: the matrix has no column named 'Z'"),
        (SQUARE + "D,1,2,3\n", "row 5, column 1: the matrix has no column named 'D'"),
        (SQUARE.replace("6,2", "x,2"), "row 4, column 'A': 'x' is not a number"),
        (BLOCKS.replace("C,6,2", "B,6,2"), "row 2, column 3: must be 1, as B is named as the best"),
        (BLOCKS.replace("B,3\n", ""), "no others-to-worst answer for B"),
        (BLOCKS.replace("B,3\n", "B,\n"), "no others-to-worst answer for B|row 6, column 2: is blank"),
        ("BO,A,B\nAnn,1,2\nBob,2,1\nOW,A,B\nAnn,2,1\nBob,1,2\n", "rows or the columns are the experts"),
        (SURVEY.replace("6,2", "6,"), "row 2, column 'BO_B': is blank"),
        (SURVEY.replace("6,2", "6,12"), "row 2, column 'BO_B': must be"),
        (SURVEY + "E1,6,2,1,1,3,6\n", "row 3, column 'BO_A': expert E1 has answered this already"),
    ],
)
def test_a_fault_is_named_by_its_own_cell(weigh, content, cause):
    with pytest.raises(gridrcm.InputError, match=cause):
        weigh(content)
