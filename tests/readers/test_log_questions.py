"""A log settles a value or is asked for it, in one refusal whose lines do no harm when pasted."""

import numpy as np
import pandas as pd
import pytest

from gridrcm.errors import InputError
from gridrcm.readers.fitting.period import _end_of_thin_lead
from gridrcm.readers.fitting.records import read_records

COMPLETE = "[records]\nevery_asset_in_log = true\n"
YEAR = COMPLETE + "observed_from = 2024-01-01\nobserved_to = 2024-12-31\n"


class Folder:
    def __init__(self, path):
        self.path = path
        self.settings = path / "case.toml"

    def holding(self, log, settings=YEAR, register=None):
        (self.path / "records.csv").write_text(log, "utf-8")
        self.settings.write_text(settings, "utf-8")
        if register:
            (self.path / "assets.csv").write_text(register, "utf-8")
        return self

    def read(self):
        return read_records(self.path)

    def counts(self):
        events = self.read().events["event"]
        return (events == "failure").sum(), (events == "service").sum()

    def years(self):
        assets = self.read().assets
        return (assets["end_years"] - assets["start_years"]).sum()

    def paste(self):
        """Do as the refusal says, and return it."""
        with pytest.raises(InputError) as refusal:
            self.read()
        said = str(refusal.value)
        kept = "" if "in the place of the records' settings" in said else self.settings.read_text("utf-8")
        self.settings.write_text(kept + said[said.index("\n[") :], "utf-8")
        return said

    def edit(self, old, new):
        settings = self.settings.read_text("utf-8")
        assert old in settings
        self.settings.write_text(settings.replace(old, new), "utf-8")


@pytest.fixture
def folder(tmp_path):
    return Folder(tmp_path)


def monthly(header, *rows):
    """One asset's rows, a month apart."""
    return f"asset,date,{header}\n" + "".join(f"A,2024-{month:02}-15,{row}\n" for month, row in enumerate(rows, 1))


def failures(first, last, count):
    days = pd.date_range(first, last, periods=count)
    return "".join(f"G{number % 5},failure,{day:%Y-%m-%d}\n" for number, day in enumerate(days))


def register(commissioned):
    return "asset,commissioned\n" + "".join(f"G{number},{commissioned}\n" for number in range(5))


@pytest.mark.parametrize(
    ("first", "last", "count", "commissioned", "years"),
    [
        ("2016-01-11", "2025-08-03", 43, "1985-01-01", 10),
        ("2016-01-11", "2025-08-03", 43, "2015-07-02", 10.5),
        ("2020-07-03", "2022-06-28", 200, "1985-01-01", 2),
    ],
)
def test_observation_is_that_of_the_log_and_not_of_its_assets_lives(folder, first, last, count, commissioned, years):
    folder.holding("asset,event,date\n" + failures(first, last, count), "", register(commissioned))
    assert folder.years() == pytest.approx(5 * years, rel=2e-3)
    assert folder.counts() == (count, 0)


@pytest.mark.parametrize(
    "stray",
    [
        "G1,planned,2005-03-01\n",
        "G1,failure,2005-03-01\nG2,failure,2019-03-01\n",
        "G1,failure,2042-03-01\n",
        "".join(f"G1,planned,{day:%Y-%m-%d}\n" for day in pd.date_range("2010", "2024", periods=300)),
    ],
    ids=["an old job", "old failures", "a mistyped year", "years of jobs alone"],
)
def test_rows_far_from_the_rest_are_asked_about_and_the_line_offered_is_right(folder, stray):
    folder.holding("asset,event,date\n" + failures("2024-01-10", "2024-12-10", 10) + stray, COMPLETE)
    assert "far fewer" in folder.paste()
    assert folder.counts()[0] / folder.years() == pytest.approx(2, rel=2e-3)


@pytest.mark.parametrize("count", [5, 30, 300])
def test_a_steady_log_is_seldom_asked_about(count):
    logs = np.random.default_rng(count).integers(0, 3650, (500, count))
    assert np.mean([_end_of_thin_lead(np.unique(days)) > days.min() for days in logs]) < 0.02


def test_one_day_shows_no_period(folder):
    folder.holding("asset,event,date\nA,failure,2024-03-01\n", COMPLETE)
    assert "too few dates" in folder.paste() and "too few dates" in folder.paste()


@pytest.mark.parametrize("survivor", ["", "C,end,10\n"])
def test_a_table_of_ages_must_say_when_observation_ended(folder, survivor):
    folder.holding("asset,event,age_years\nA,failure,1\nA,failure,3\nB,failure,2\n" + survivor, COMPLETE)
    assert "last event: A, B." in folder.paste()
    folder.paste()
    folder.edit("# ends_at_last_event", "ends_at_last_event")
    assert folder.years() == (15 if survivor else 5)


def test_a_table_of_lifetimes_needs_no_settings(folder):
    folder.holding("asset,age_years,event\nT1,31,1\nT2,40,0\nT3,44,1\nT4,25,0\nT5,38,1\nT6,36,0\n", "")
    assert folder.counts() == (3, 0) and folder.years() == 214


def test_the_event_types_of_gads_are_known_in_each_others_company(folder):
    codes = ["U1", "RS", "D1", "PO", "PE", "MO", "ME", "NC", "SF", "U2", "D4", "IR"]
    assert folder.holding(monthly("event", *codes)).counts() == (3, 2)
    assert len(folder.read().left_out) == 7
    sized = folder.holding(monthly("event,mw_out,capacity_mw", "U1,90,90", "D1,20,90")).read()
    assert sized.assets["partial_outages"].sum() == 1 and len(sized.events) == 1
    assert "unknown event 'IR'" in folder.holding(monthly("event", "failure", "IR")).paste()


def test_phrases_whose_words_agree_are_known(folder):
    assert folder.holding(monthly("event", "Scheduled (Planned)", "Unplanned / forced outage")).counts() == (1, 1)
    assert "unknown event" in folder.holding(monthly("event", "Unplanned maintenance")).paste()


def test_a_status_that_starts_with_a_cancelling_word_is_cancelled(folder):
    statuses = ["Approved", "", "Cancelled by owner", "Not accepted", "Not approved", "Postponed", "WITHDRAWN (late)"]
    assert folder.holding(monthly("event,status", *(f"service,{status}" for status in statuses))).counts() == (0, 2)


def test_planned_outages_that_are_no_work_are_no_services(folder):
    causes = ["Maintenance", "Switching", "Request of a neighbour", "Annual service", ""]
    log = monthly("event,Outage reason", *(f"planned,{cause}" for cause in causes), "forced,Switching", "service,Oil")
    assert folder.holding(log).counts() == (1, 4)
    assert folder.holding(log, YEAR + 'columns.cause = ""').counts() == (1, 6)


@pytest.mark.parametrize(
    ("header", "rows", "answer", "counts"),
    [
        ("event", ["forced", "Störung"], "failure", (2, 0)),
        ("event,status", ["forced,Closed", "forced,Postponed then done"], "keep", (2, 0)),
        ("event,status", ["forced,Closed", "forced,Closed as duplicate"], "ignore", (1, 0)),
        ("event,cause", ["planned,Maintenance", "planned,Oil change"], "keep", (0, 2)),
        ("event,cause", ["planned,Maintenance", "planned,Maintenance of another line"], "ignore", (0, 1)),
    ],
)
def test_an_unknown_word_counts_as_nothing_until_it_is_sorted(folder, header, rows, answer, counts):
    word = rows[1].split(",")[-1]
    folder.holding(monthly(header, *rows))
    assert f"'{word}'" in folder.paste() and f"'{word}'" in folder.paste()
    folder.edit(f"{answer} = []", f'{answer} = ["{word}"]')
    assert folder.counts() == counts


def test_a_rule_for_one_cause_does_not_settle_the_others(folder):
    rule = '[[records.rules]]\nwhere = {Cause = "Birds"}\nevent = "ignore"\n'
    folder.holding(monthly("event,Cause", "planned,Birds", "planned,Fibre"), YEAR + rule)
    assert "unknown cause 'Fibre'." in folder.paste()


def test_megawatts_need_a_capacity(folder):
    log = monthly("event,mw_out,Unit Pmax", "forced,100,100", "forced,5,100")
    folder.holding(log).paste()
    assert folder.counts() == (1, 0)
    assert folder.holding(monthly("event,mw_available", "forced,0", "forced,")).counts() == (2, 0)
    folder.holding(monthly("event,mw_out", "forced,100", "forced,5"))
    assert "no capacity_mw for A" in folder.paste() and "no capacity_mw for A" in folder.paste()
    folder.holding(monthly("event,mw_out", "forced,100", "forced,5"), YEAR, "asset,Net capacity\nA,100\n").paste()
    assert folder.counts() == (1, 0)


def test_a_column_that_may_change_the_answer_is_named_or_declined(folder):
    log = monthly("event,Ticket status", "forced,cancelled", "forced,open")
    folder.holding(log).paste()
    assert folder.counts() == (1, 0)
    folder.edit('"Ticket status"', '""')
    assert folder.counts() == (2, 0)


def test_a_duration_gets_no_unit_by_pasting(folder):
    folder.holding(monthly("event,Duration", "forced,90")).paste()
    folder.paste()
    folder.edit("# duration_minutes", "duration_minutes")
    assert folder.read().events["duration_hours"].tolist() == [1.5]


PLACES = "North,1,forced,2024-02-10 06:00\nSouth,1,forced,2024-02-10 06:00\nNorth,2,forced,2024-04-10 06:00\n"


def test_a_unit_is_named_by_its_station_too(folder):
    log = "Station,Unit,event,date\n" + PLACES
    assert folder.holding(log).read().assets["asset"].tolist() == ["North 1", "South 1", "North 2"]
    folder.holding(log, YEAR + 'columns.asset = "Unit"').paste()
    assert len(folder.read().assets) == 3
    assert len(folder.holding(log, YEAR, "station,unit\nNorth,1\nNorth,2\nSouth,1\nSouth,2\n").read().assets) == 4


def test_a_line_at_two_substations_is_asked_about(folder):
    folder.holding("Substation,asset,event,date\n" + PLACES)
    assert "more than one 'Substation'" in folder.paste() and "more than one" in folder.paste()
    folder.edit('# asset = ["asset"]', 'asset = ["asset"]')
    assert len(folder.read().assets) == 2


def test_a_blank_number_names_no_asset_unless_its_station_has_no_other(folder):
    log = "Station,Unit,event,date\n" + PLACES
    assert len(folder.holding(log + "West,,forced,2024-05-01\n").read().assets) == 4
    left_out = folder.holding(log + "North,,forced,2024-05-01\n").read().left_out
    assert left_out.to_numpy().tolist() == [[5, "", "names no asset"]]


def test_one_refusal_lists_everything_and_keeps_the_settings_that_are_there(folder):
    rows = [f"G1,forced,2024-{month:02}-10,Closed,,50,50" for month in range(1, 12)]
    rows += ["G1,planned,2005-03-01,Closed,Oil,50,50", "G1,Major,2024-06-01,Parked,,50,50"]
    rows += ["G1,forced,2024-12-10,Closed,,5,50", "G1,forced,2024-12-20,Closed,Test,50,50"]
    log = "Plant item,Class,Time off,status,cause,mw_out,Nominal capacity\n" + "\n".join(rows)
    rule = '[[records.rules]]\nwhere = {cause = "Test"}\nevent = "ignore"\n'
    settings = "[records]\nobserved_to = 2024-12-31\n[records.columns]\nevent = 'Class'\n" + rule
    said = folder.holding(log, settings).paste()
    points = ["missing: asset, date", "'Major'", "'Parked'", "'Oil'", "never failed", "no capacity_mw", "far fewer"]
    assert [point for point in points if point not in said] == []
    folder.edit("# every_asset_in_log", "every_asset_in_log")
    folder.edit("overhaul = []", 'overhaul = ["Major"]')
    folder.edit("keep = []", 'keep = ["Parked", "Oil"]')
    assert folder.counts() == (11, 1) and folder.years() == pytest.approx(1)


@pytest.mark.parametrize(
    ("settings", "is_of_failures_only"),
    [("", False), ('every_event = "failure"', True), ('events.ignore = ["planned"]', True)],
)
def test_a_log_says_whether_it_could_have_shown_work(folder, settings, is_of_failures_only):
    records = folder.holding(monthly("event", "forced", "planned"), YEAR + settings).read()
    assert records.is_of_failures_only is is_of_failures_only
