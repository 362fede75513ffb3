"""What `fit --into` stores, and what a study makes of it, in the first year and the second."""

import math
import shutil
from pathlib import Path

import pandapower as pp
import pandas as pd
import pytest
from grids import SmallGrid, component_table

import gridrcm
from gridrcm.cases.builtin import DATA
from gridrcm.errors import InputError
from gridrcm.messages import collect
from gridrcm.readers.fitting.into import check_fitted_target
from gridrcm.readers.grid.grid import read_grid
from gridrcm.readers.radial import read_radial
from gridrcm.readers.stored_posteriors import posteriors_of

PAIR = SmallGrid([50], [(0, 60), (0, 55)], [])
STORED = Path(__file__).parents[1] / "stored"
START = pd.Timestamp("2010-01-01")
YEARLY = [365] * 9


def log_of(assets="AB", gaps=YEARLY, failure_gap=300, years=10, group="units"):
    """Failures of 100 hours at even gaps, and jobs of which every fifth is an overhaul."""
    rows = []
    for shift, asset in enumerate(assets):
        rows += [(asset, "failure", day + 20 * shift, 100) for day in range(100, 365 * years - 50, failure_gap)]
        days = pd.Series(gaps, dtype=int).cumsum()
        rows += [(asset, "service" if job % 5 else "overhaul", day, 1) for job, day in enumerate(days)]
    log = pd.DataFrame(rows, columns=["asset", "event", "date", "duration_hours"])
    return log.assign(date=START + pd.to_timedelta(log["date"], "D"), commissioned=START, group=group)


def fit(case, years=10, **shape):
    end = (START + pd.Timedelta(days=365 * years)).date()
    log = log_of(years=years, **shape)
    return gridrcm.fit(log, into=case, every_asset_in_log=True, observed_from=START.date(), observed_to=end)


def write_table(path, **columns):
    PAIR.components(**{"asset": ["A", "B"], "current_interval_days": math.nan} | columns).to_csv(path, index=False)


def joined(case, components=None):
    return read_grid(case, components, load_profile="none").components.frame


def files(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.fixture(scope="module")
def unfitted(tmp_path_factory):
    folder = gridrcm.write_template(PAIR.net(), tmp_path_factory.mktemp("pair"))
    write_table(folder / "components.csv")
    return folder


@pytest.fixture(scope="module")
def fitted(unfitted, tmp_path_factory):
    folder = shutil.copytree(unfitted, tmp_path_factory.mktemp("fitted") / "case")
    fit(folder)
    return folder


@pytest.fixture
def blank(unfitted, tmp_path):
    return shutil.copytree(unfitted, tmp_path / "blank")


@pytest.fixture
def case(fitted, tmp_path):
    return shutil.copytree(fitted, tmp_path / "case")


def test_a_fit_adds_two_files_and_the_same_fit_changes_nothing(unfitted, case):
    once = files(case)
    assert set(once) - set(files(unfitted)) == {"fitted.csv", "posterior.csv"}
    assert files(unfitted).items() <= once.items()
    fit(case)
    assert files(case) == once


def test_what_was_measured_replaces_the_tables_values(case):
    stated = {"forced_outage_rate": 0.001, "beta": 9, "current_interval_days": 90, "current_cycle_ratio": 2}
    write_table(case / "components.csv", failure_rate_per_year=[7, math.nan], **stated)
    frame = joined(case)
    assert frame["failure_rate_per_year"].tolist() == pytest.approx([1.2, 1.2], rel=1e-3)
    assert frame["forced_outage_rate"].tolist() == pytest.approx([120 / 8880] * 2, rel=1e-3)
    assert frame[["current_interval_days", "current_cycle_ratio"]].to_numpy().tolist() == [[365, 5]] * 2
    assert (frame["beta"] < 2).all()
    assert any("A fit is in use" in text for text in gridrcm.adequacy(case, copper_plate=True).notes)


def test_a_blank_rate_that_no_fit_gives_is_refused(case):
    write_table(case / "components.csv", asset=["A", "other"], failure_rate_per_year=math.nan)
    with pytest.raises(InputError, match="row 3, column 'failure_rate_per_year': is blank"):
        joined(case)


def test_a_component_is_found_by_its_asset_or_else_its_name_or_its_group(case):
    write_table(case / "components.csv", asset=["", "other"], name=["b", "A"], group=["spares", "Units"])
    frame = joined(case)
    assert (frame["posterior"] != "").all()
    assert (frame["last_service"] != "").tolist() == [True, False]
    assert frame["group"].tolist() == ["spares", "Units"]


@pytest.mark.parametrize("name", ["components.xlsx", "case.xlsx", "fleet.csv"])
def test_a_table_is_never_edited_and_the_order_of_its_rows_means_nothing(blank, name):
    table = pd.read_csv(blank / "components.csv")
    (blank / "components.csv").unlink()
    path = blank / name
    given = path if "fleet" in name else None

    def save(rows):
        if path.suffix == ".csv":
            rows.to_csv(path, index=False)
        else:
            rows.to_excel(path, sheet_name="components", index=False)

    save(table)
    before = path.read_bytes()
    fit(given or blank, assets="A")
    assert path.read_bytes() == before
    first = joined(blank, given).set_index("asset")
    save(table[::-1])
    pd.testing.assert_frame_equal(joined(blank, given).set_index("asset").sort_index(), first)
    assert first["repair_hours"].tolist() == [100, 10]


def test_a_cases_fit_serves_a_table_that_is_passed_in(case):
    grid = read_grid(case, pd.read_csv(case / "components.csv"))
    assert all(posteriors_of(grid, [True, True]))


@pytest.mark.parametrize(
    ("typed", "expected"),
    [
        (["2011-03-25", "2030-03-25"], ["2018-12-30", "2030-03-25"]),
        (["25/03/2011", "01/02/2030"], ["2018-12-30", "2030-02-01"]),
        (["03/25/2011", ""], ["2018-12-30", "2018-12-30"]),
        (["01/02/2011", "01/02/2030"], ["2018-12-30", "01/02/2030"]),
    ],
)
def test_the_later_of_two_dates_wins(case, typed, expected):
    write_table(case / "components.csv", last_service=typed)
    assert joined(case)["last_service"].tolist() == expected


def test_the_second_year_renews_the_practice_so_that_the_step_limit_advances(case):
    write_table(
        case / "components.csv", c_material_cost=1000, repair_material_cost=0, min_cycle_ratio=5, max_cycle_ratio=5
    )
    options = {"copper_plate": True, "lost_load_cost": 0, "load_profile": "none"}
    assert gridrcm.maintain(case, **options).components["c_interval_days"].tolist() == pytest.approx([730] * 2)
    fit(case, years=20, gaps=YEARLY + [730] * 5)
    assert joined(case)["current_interval_days"].tolist() == [730, 730]
    assert joined(case)["last_service"].tolist() == ["2028-12-27"] * 2
    assert gridrcm.maintain(case, **options).components["c_interval_days"].tolist() == pytest.approx([1460] * 2)
    assert pd.read_csv(case / "posterior.csv")["posterior"].nunique() == 1


def test_a_fit_of_one_asset_keeps_the_others_even_in_a_group_of_the_same_name(case):
    before = joined(case)
    fit(case, assets="B", failure_gap=100)
    grid = read_grid(case)
    after = grid.components.frame
    pd.testing.assert_series_equal(after.iloc[0], before.iloc[0])
    assert after["failure_rate_per_year"].iloc[1] == pytest.approx(3.5, rel=1e-3)
    assert all(posteriors_of(grid, [True, True])) and after["posterior"].nunique() == 2


def test_a_shorter_log_says_what_it_replaces_and_keeps_what_it_does_not_show(case):
    columns = ["current_interval_days", "current_cycle_ratio", "last_service", "last_overhaul"]
    before = joined(case)[columns]
    assert any("more years of records" in text for text in fit(case, years=6, gaps=[]).warnings)
    pd.testing.assert_frame_equal(joined(case)[columns], before)


def test_a_long_log_with_no_work_means_never_unless_the_table_knows_of_work(blank):
    fit(blank, gaps=[])
    assert pd.read_csv(blank / "fitted.csv")["current_interval_days"].tolist() == ["never"] * 3
    write_table(blank / "components.csv", current_interval_days=365, data_source=["typical", "ours"])
    assert joined(blank)["current_interval_days"].tolist() == [math.inf, 365]
    write_table(blank / "components.csv", last_service=["", "2019-01-01"])
    assert (joined(blank)["current_interval_days"] == math.inf).tolist() == [True, False]
    (blank / "case.toml").write_text("current_interval_days = 365\n")
    assert joined(blank)["current_interval_days"].isna().all()


@pytest.mark.parametrize("name", ["fitted.csv", "posterior.csv"])
def test_a_users_file_of_the_same_name_is_neither_replaced_nor_read(blank, name):
    (blank / name).write_text("asset,part\nA,new bearing\n")
    before = files(blank)
    with pytest.raises(InputError, match=f"{name}: fit needs this name"):
        fit(blank)
    assert files(blank) == before
    assert posteriors_of(read_grid(blank), [True, True]) == (None, None)


def test_a_log_that_matches_nothing_changes_nothing(case):
    before = files(case)
    with pytest.raises(InputError, match="no component matches"):
        fit(case, assets="X")
    assert files(case) == before


def test_a_case_with_the_fit_in_its_table_opens_and_takes_a_new_one(tmp_path):
    case = shutil.copytree(STORED / "fitted-with-posterior", tmp_path / "case")
    table = pd.read_csv(case / "components.csv")
    grid = read_grid(case)
    assert [each.best_fit[2] for each in posteriors_of(grid, [True, True])] == pytest.approx(table["beta"], rel=1e-5)
    assert set(gridrcm.maintain(case).components["ageing"]) == {"records"}
    fit(case, assets="B", failure_gap=100, gaps=[730] * 4, group="new")
    grid = read_grid(case)
    frame = grid.components.frame
    assert all(posteriors_of(grid, [True, True]))
    assert (frame["posterior"] == table["posterior"].to_numpy()).tolist() == [True, False]
    assert frame["current_interval_days"].tolist() == [365, 730]


@pytest.mark.parametrize("case", ["rbts", DATA / "rbts", DATA / "rbts" / "components.csv"])
def test_a_built_in_case_is_refused(case):
    with pytest.raises(InputError, match="export rbts"):
        check_fitted_target(case)


def feeder_with(folder, **columns):
    path = gridrcm.export_case("rbts-bus2", folder) / "sections.csv"
    sections = pd.read_csv(path, dtype=str)
    sections.loc[1, "section"] = "B"
    for column, cells in columns.items():
        sections[column] = pd.Series(cells)
    sections.to_csv(path, index=False)
    return folder


@pytest.mark.parametrize("table", ["", "sections.csv"])
def test_a_section_is_found_by_its_asset_its_name_or_its_group(tmp_path, table):
    case = feeder_with(tmp_path, asset={0: "A"}, group={2: "units"})
    before = files(case)
    result = fit(case / table)
    assert result.written[["name", "matched_by"]].to_numpy().tolist() == [["1", "asset"], ["B", "name"], ["3", "group"]]
    assert files(case).keys() - before.keys() == {"sections-fitted.csv", "sections-posterior.csv"}
    assert before.items() <= files(case).items()
    # Twelve failures in ten years, whatever the section's length. The fourth keeps the table's rate.
    assert read_radial(case).failure_rates[:4] == pytest.approx([1.2, 1.2, 1.2, 0.75 * 0.065], rel=0.01)


def test_two_sections_cannot_share_a_fitted_asset(tmp_path):
    with pytest.raises(InputError, match="row 4, column 'asset': is an earlier section's too"):
        fit(feeder_with(tmp_path, asset={0: "A", 2: "A"}))
    assert not (tmp_path / "sections-fitted.csv").exists()


def test_a_folder_with_only_a_register_takes_a_fit(tmp_path):
    pd.DataFrame({"asset": ["A", "B"], "section": "north", "length_km": "long"}).to_csv(tmp_path / "assets.csv")
    assert fit(tmp_path).written["asset"].tolist() == ["A", "B"]
    assert (tmp_path / "assets-fitted.csv").exists()


def test_a_radial_template_takes_the_rates_of_a_fit_and_not_its_hazard(tmp_path):
    net = SmallGrid([0, 1, 1], [], [(0, 1, 1, 5), (1, 2, 1, 5)]).net()
    pp.create_ext_grid(net, 0)
    grid = gridrcm.write_template(net, tmp_path / "grid")
    table = component_table(("line", 0), ("line", 1), asset=["A", "other"], current_interval_days=[365, "never"])
    table.to_csv(grid / "components.csv", index=False)
    fit(grid)
    with collect() as said:
        radial = read_radial(gridrcm.write_template(grid, tmp_path / "radial", kind="radial"))
    assert radial.failure_rates == pytest.approx([1.2, 1], rel=0.01)
    assert radial.sections.frame["current_interval_days"].tolist() == [365, math.inf]
    assert radial.sections.frame["beta"].isna().all()
    assert any("Run gridrcm fit --into again" in warning for warning in said.warnings)


def test_a_built_in_feeder_takes_no_fit():
    with pytest.raises(InputError, match="cases export rbts-bus2"):
        check_fitted_target("rbts-bus2")
