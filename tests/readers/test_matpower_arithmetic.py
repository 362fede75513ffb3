"""MATPOWER files that rescale their data. The small case here is made up."""

import math

import numpy as np
import pytest
from grids import AT_PEAK, component_table

import gridrcm
from gridrcm.readers.grid import read_grid
from gridrcm.readers.grid.matpower_arithmetic import Arithmetic
from gridrcm.readers.grid.matpower_text import read_fields

CASE = """\
function mpc = feeder
mpc.baseMVA = 20/2;
mpc.bus = [
    1 3   0 0 0 0 1 1 0 40/2 1 1.1 0.9
    2 1 120 0 0 0 1 1 0 40/2 1 1.1 0.9;
    3 1  80 0 0 0 1 1 0 sqrt(400) 1 1.1 0.9;
];
mpc.gen = [1 0 0 50/3 -50/3 1 100 1 10 0];
mpc.branch = [1 2 2 4 0 0 0 0 0 0 1 -360 360; 2 3 2 8 0 0.05 0 0 0 0 1 -360 360];
"""
FOOTER = """\
[PQ, PV, REF, NONE, BUS_I, BUS_TYPE, PD, QD, GS, BS, BUS_AREA, VM, ... it's continued
    VA, BASE_KV] = idx_bus;
[~, ~, R X] = idx_brch;
Vbase = mpc.bus(1, BASE_KV) * 1e3;  %% in volts
Sbase = mpc.baseMVA * 1e6, pf = 0.8
mpc.branch(:, [R X]) = mpc.branch(:, [R, X]) / (Vbase^2 / Sbase);
mpc.bus(:, PD:QD) = mpc.bus(:, PD:QD) ./ 1e3;
mpc.bus(:, QD) = mpc.bus(:, PD) * sin(acos(pf));
mpc.bus(:, PD) = mpc.bus(:, PD) * pf;
"""


@pytest.fixture
def written(tmp_path):
    def write(text):
        (tmp_path / "feeder.m").write_bytes(text.encode())
        return tmp_path / "feeder.m"

    return write


@pytest.mark.parametrize("line_end", ["\n", "\r\n"])
def test_kilovolt_amperes_and_ohms_are_converted(written, line_end):
    fields, unread = read_fields(written((CASE + FOOTER).replace("\n", line_end)), ("bus", "gen", "branch"))
    np.testing.assert_allclose(fields["bus"][:, 2:4], [[0, 0], [0.096, 0.072], [0.064, 0.048]])
    np.testing.assert_allclose(fields["branch"][:, 2:4], [[0.05, 0.1], [0.05, 0.2]])
    assert fields["gen"][0, 3:5].tolist() == [50 / 3, -50 / 3]
    assert unread == []


@pytest.mark.parametrize(
    ("footer", "load_mw"),
    [
        ("define_constants; mpc.bus(:, PD) = mpc.bus(:, PD) / 2", 100),
        ("bus = 4; mpc.bus(:, 3) = bus", 12),
        ("old = mpc.bus; mpc.bus(:, 3) = 0; mpc.bus(:, 3) = old(:, 3) + 1", 203),
        ("other.bus = [1 2 3];", 200),
        ("return\nmpc.bus(:, 3) = 0;", 200),
        ("%{\n%{\n%}\nmpc.bus(:, 3) = 0;\n%}", 200),
    ],
)
def test_statements_apply_as_in_matlab(written, footer, load_mw):
    assert read_fields(written(CASE + footer), ["bus"])[0]["bus"][:, 2].sum() == load_mw


@pytest.mark.parametrize(
    ("text", "cells"),
    [
        ("1 -2 1 - 2 1-2 1- 2 +3", [1, -2, -1, -1, -1, 3]),
        ("-2^2 2^3^2 2^-1 2*-3 (1 -2)", [-4, 64, 0.5, -6, -1]),
        ("a (2), 1./a 1d2 8/2/2 pi", [4, 2, 0.25, 100, 2, math.pi]),
    ],
)
def test_a_row_follows_matlabs_spaces_and_precedence(text, cells):
    assert Arithmetic(text, {"a": np.array([[4.0]])}).row().tolist() == [cells]


def test_random_sums_equal_pythons():
    random = np.random.default_rng(0)

    def text(depth):
        if not depth:
            return f"{random.uniform(1, 9):.3f}"
        form = random.choice(["{} + {}", "{} - {}", "{}*{}", "{}/{}", "({} - {})", "{}* -{}", "cos({})^2*{}"])
        return form.format(text(depth - 1), text(depth - 1))

    for formula in (text(3) for _ in range(100)):
        expected = eval(formula.replace("^", "**"), {"cos": math.cos})
        assert Arithmetic(formula, {}).value().item() == pytest.approx(expected)


@pytest.mark.parametrize(
    ("code", "cause"),
    [
        ("if 0\nmpc.bus(:, 3) = 0;\nend", "not an assignment"),
        ("mpc = scale_load(2, mpc);", "'scale_load' is neither"),
        ("mpc = 3;", "replaces the whole case"),
        ("mpc.bus(:, PD) = 1;", "'PD' is neither"),
        ("mpc.bus(:, 0) = 1;", "no column 0"),
        ("mpc.bus(2, 3) = 1;", "only whole columns"),
        ("mpc.bus(:, 3) = [];", "differ in size"),
        ("mpc.bus(:, 3) = mpc.branch(:, 3);", "differ in size"),
        ("mpc.bus(:, 3) = mpc.bus(:, 3) * mpc.bus(:, 4);", "matrix algebra"),
        ("mpc.bus(:, 3) = mpc.bus(:, 3)';", "not understood"),
        ("pf = acos(85);", "no finite real value"),
        ("x = 1/0;", "no finite real value"),
        ("x = 1:1e12;", "not understood"),
        pytest.param("x = " + "(" * 5000 + "1", "nested too deeply", id="deep"),
    ],
)
def test_other_code_is_refused_by_row(written, code, cause):
    with pytest.raises(gridrcm.InputError, match=f"row 10: .*{cause}"):
        read_fields(written(CASE + code), ["bus"])


@pytest.mark.parametrize("tap", [0, 1.02])
def test_a_zero_reactance_joins_buses_or_names_its_row(written, tap):
    joined = CASE.replace("2 8 0 0.05 0 0 0", f"2 0 0 0.05 0 0 {tap}") + FOOTER
    result = gridrcm.adequacy(written(joined), component_table(), **AT_PEAK)
    assert result.eens_mwh == pytest.approx((0.064 - 0.05) * 8760)
    with pytest.raises(gridrcm.InputError, match=r"branch 2 \(2-3\).* lies in a loop"):
        read_grid(written(joined.replace("360];", "360; 1 3 2 4 0 0 0 0 0 0 1 -360 360];")), component_table())


@pytest.mark.parametrize(("name", "buses", "load_mw"), [("case33bw", 33, 3.715), ("case69", 69, 3.8021)])
def test_matpowers_own_feeders(outside_data, name, buses, load_mw):
    network = read_grid(outside_data / "real" / f"{name}.m", component_table()).network
    assert (network.node_count, network.load_mw.sum()) == (buses, pytest.approx(load_mw))


def test_matpowers_case_with_fractions_in_its_tables(outside_data):
    bus = read_fields(outside_data / "real" / "case533mt_hi.m", ["bus"])[0]["bus"]
    assert (len(bus), bus[0, 9], round(3 * bus[:, 2].sum())) == (533, pytest.approx(135 / math.sqrt(3)), 45)
