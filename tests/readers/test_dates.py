import datetime
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pytest

from gridrcm import InputError
from gridrcm.readers.tables import read_table, text
from gridrcm.readers.tables.columns import number
from gridrcm.readers.tables.dates import read_clock_seconds, read_date_columns, read_dates

MINUTES = np.random.default_rng(0).integers(0, 60 * 525_600, 200)
TIMES = pd.Timestamp("1975-01-01") + pd.to_timedelta(MINUTES, "min")


def fault(position, cause):
    return InputError(f"row {position + 1}: {cause}")


def read(*cells):
    return [str(time) for time in read_dates(cells, fault).local(None).astype("datetime64[m]")]


@pytest.mark.parametrize(
    "form",
    [
        "%Y-%m-%d %H:%M",
        "%Y-%m-%dT%H:%M:%S.000Z",
        "%Y/%m/%d %H:%M:%S",
        "%Y%m%d%H%M",
        "%Y%m%dT%H%M%S",
        "%d/%m/%Y %H:%M",
        "%d.%m.%y %H:%M",
        "%y-%m-%d %H:%M",
        "%m/%d/%Y %I:%M %p",
        "%m/%d/%y %I:%M:%S %p",
        "%d-%b-%y %H:%M",
        "%d%b%Y:%H:%M:%S",
        "%A, %B %d, %Y %H:%M",
        "%Y年%m月%d日%H时%M分",
        "%d.%m.%Y %H:%M - 01.01.2040 00:00 (CET)",
        "%Y-%m-%d %H:%M-23:00",
    ],
)
def test_what_strftime_writes_is_read_back(form):
    assert (read_dates([time.strftime(form) for time in TIMES], fault).clock == TIMES).all()


def test_serial_numbers_objects_and_blanks():
    cells = [47514.75, "47514,75", "２０３０/1/31 下午6:00", datetime.datetime(2030, 1, 31, 18), "31st Jan. 2030 6 pm"]
    assert read(*cells, "", "2030-01-31 24:00") == ["2030-01-31T18:00"] * 5 + ["NaT", "2030-02-01T00:00"]


def test_offsets_give_instants_and_any_zones_clock():
    instants = TIMES.tz_localize("UTC")
    local = instants.tz_convert("America/St_Johns")
    dates = read_dates([time.isoformat() for time in local], fault)
    assert (dates.instants(None) == TIMES).all()
    assert (dates.local(None) == local.tz_localize(None)).all()
    paris = instants.tz_convert("Europe/Paris").tz_localize(None)
    assert (dates.local(ZoneInfo("Europe/Paris")) == paris).all()
    assert (read_dates(paris.astype(str), fault).instants(ZoneInfo("Europe/Paris")) == TIMES).all()


def test_times_from_several_zones_take_one_clock():
    assert read("2029-03-12T11:00Z", "2029-03-12T12:00+01:00", "2029-03-13", "") == [
        *["2029-03-12T12:00"] * 2,
        "2029-03-13T00:00",
        "NaT",
    ]


def test_columns_settle_their_order_together_and_their_times_of_day_alone():
    columns = {
        "days": ["01/04/2020 00:00:00", "02/04/2020 00:00:00"],
        "mixed": ["15/06/2020 00:00", "15/06/2020 08:00"],
        "late": ["01/07/2020 24:00", "01/07/2020"],
    }
    table = read_table(pd.DataFrame(columns), "log", list(map(text, columns)))
    dates = read_date_columns(table, list(columns))
    assert str(dates.clock[0, 0]) == "2020-04-01T00:00:00"
    assert dates.has_time.tolist() == [[False, False], [True, True], [True, False]]
    with pytest.raises(InputError, match=r"row 1, column 'days'.*could be"):
        read_date_columns(table, ["days"])
    assert read_date_columns(type(table)("log", table.frame[:0]), list(columns)).local(None).shape == (3, 0)


def test_durations_are_numbers_or_hours_and_minutes():
    cells = [1.5, "1,5", "1:30", "1:30:00", "1时30分", datetime.time(1, 30), "36:00", datetime.timedelta(hours=36)]
    table = read_table(pd.DataFrame({"c_hours": cells}), "log", [number("c_hours")])
    assert table.frame["c_hours"].tolist() == [1.5] * 6 + [36] * 2
    with pytest.raises(InputError, match="row 1, column 'c_hours': '1:75'"):
        read_table(pd.DataFrame({"c_hours": ["1:75"]}), "log", [number("c_hours")])


def test_every_bad_date_is_named_at_once():
    with pytest.raises(InputError, match=r"'soon' is not a date.*\n.*'TBC' is not a date"):
        read("2030-01-01", "soon", "TBC")


def test_one_row_settles_the_order_of_all():
    assert read("01/02/2030", "13/02/2030")[0] == "2030-02-01T00:00"
    assert read("01/02/2030", "02/13/2030")[0] == "2030-01-02T00:00"


@pytest.mark.parametrize(
    ("cells", "cause"),
    [
        (["01/01/2030", "01/02/2030"], "row 2: .* could be 2030-02-01 or 2030-01-02.* write dates as"),
        (["21/01/05", "21/02/28"], "row 1: .* could be 2005-01-21 or 2021-01-05"),
        (["13/01/2030", "14/01/2030", "01/15/2030"], "row 3: .* has the month first"),
        (["2030-01-01", "2030-02-29"], "row 2: .* no day of the calendar"),
        (["13/01/2030", "31/02/2030"], "row 2: .* no day of the calendar"),
        (["2030-01-01 25:00"], "no such time"),
        (["2030-01-01", "soon"], "row 2: 'soon' is not a date"),
        (["2030-01-01T00:00+01:00", "2030-01-01T01:00"], "row 2: .* no offset"),
    ],
)
def test_doubt_is_refused_with_its_row(cells, cause):
    with pytest.raises(InputError, match=cause):
        read(*cells)


def test_times_of_day():
    cells = ["0:15", "12:15 AM", "12:00 PM", datetime.time(18, 30), "24:00", "08:00 - 09:00"]
    assert (read_clock_seconds(cells, fault) / 3600).tolist() == [0.25, 0.25, 12, 18.5, 24, 8]
