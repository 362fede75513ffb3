"""Best-track files. The small ones here describe made-up storms."""

import numpy as np
import pytest

import gridrcm
from gridrcm.messages import collect
from gridrcm.readers.typhoon.tracks import read_track
from gridrcm.studies.typhoon.scenario import build_scenario

CMA = """\
66666 0000    3 0001 0000 0 6 (nameless)                         20300101
2029060100 1 150 1150 1002      13
2029060106 1 155 1145 1002      13
2029060112 1 160 1140 1004      13
66666 0000    4 0002 2901 0 6 ALDER                              20300101
2029080100 5 250 1230  950      45
2029080106 5 250 1215  950      45   40
2029080109 5 250 1207  950      45
2029080115 2 250 1192  990      20
"""
IBTRACS = """\
SID,SEASON,NUMBER,BASIN,NAME,ISO_TIME,LAT,LON,WMO_PRES,USA_PRES,CMA_PRES
 ,Year, , , , ,degrees_north,degrees_east,mb,mb,mb
2029A,2029,1,NA,BIRCH,2029-08-01 00:00:00,20.0,179.0, ,960,_
2029A,2029,1,NA,BIRCH,2029-08-01 03:00:00,20.0,179.8, , ,_
2029A,2029,1,NA,BIRCH,2029-08-01 06:00:00,20.0,-179.4,955,950,_
2029B,2029,2,NI,CEDAR,2029-09-01 00:00:00,20.0,88.0, , ,970
2029B,2029,2,NI,CEDAR,2029-09-01 06:00:00,21.5,88.0, , ,970
2029C,2029,3,WP,DAMSON,2029-10-01 00:00:00,20.0,130.0, , ,_
2029C,2029,3,WP,DAMSON,2029-10-01 06:00:00,21.0,130.0, , ,_
""".replace("_\n", " \n")  # a missing value is one space


@pytest.fixture
def files(tmp_path):
    for name, content in (("year.txt", CMA), ("storms.csv", IBTRACS), ("cut.txt", CMA[:-36])):
        (tmp_path / name).write_text(content)
    return tmp_path


@pytest.mark.parametrize("storm", ["alder", "2901", 2])
def test_a_cma_storm_by_name_or_number(files, storm):
    track = read_track(files / "year.txt", storm)
    assert (track.name, track.hours.tolist(), track.longitude[1], track.pressure_hpa[-1]) == (
        "ALDER",
        [0, 6, 9, 15],
        121.5,
        990,
    )


def test_ibtracs_gaps_and_the_date_line(files):
    track = read_track(files / "storms.csv", "Birch")
    assert track.pressure_hpa.tolist() == [960, 955, 950]
    np.testing.assert_allclose(track.longitude, [179, 179.8, 180.6])


def test_the_peak_between_fixes_is_the_eye_walls(files):
    scenario = build_scenario("rbts-bus6", track=files / "year.txt", storm="ALDER", site="25,122.25")
    radius = np.exp(5.1043 - 0.1239 * 60**0.6003)
    gradient = 6.72 * np.sqrt(60) - 0.5 * 1000 * radius * 2 * 7.292e-5 * np.sin(np.radians(25))
    assert scenario.peak_m_s[0] == pytest.approx(0.865 * gradient + 0.5 * 7.1, rel=2e-3)


@pytest.mark.parametrize(
    ("file", "arguments", "cause"),
    [
        ("year.txt", ["--site", "25,121"], "holds 2 storms"),
        ("year.txt", ["--site", "25,121", "--storm", "ELDER"], "unknown storm 'ELDER'; did you mean 'ALDER'"),
        ("year.txt", ["--site", "121,25", "--storm", "ALDER"], "swapped"),
        ("year.txt", ["--storm", "ALDER"], "--site LAT,LON"),
        ("cut.txt", ["--site", "25,121", "--storm", "ALDER"], "promises 4 rows"),
        ("storms.csv", ["--site", "88,21", "--storm", "CEDAR"], "swapped"),
        ("storms.csv", ["--site", "20,130", "--storm", "DAMSON"], "no pressures"),
    ],
)
def test_bad_tracks_are_named(run, files, file, arguments, cause):
    assert cause in run("typhoon", "rbts-bus6", "--track", files / file, *arguments, code=2).stderr


def test_saomai_fails_lines_near_its_landfall_and_none_far_away(outside_data):
    path = outside_data / "tracks" / "cma_2006_saomai.txt"
    near, far = (
        gridrcm.typhoon("rbts-bus6", track=path, site=site, harden=0).lines for site in ("27.2,120.5", (20, 110))
    )
    assert (near["failure_probability"] > 0.9).all()
    assert (far["failure_probability"] < 1e-6).all()


def test_real_files(outside_data):
    folder = outside_data / "tracks"
    alone, of_the_year = read_track(folder / "cma_2016_nepartak.txt", None), read_track(folder / "CH2016BST.txt", 1601)
    np.testing.assert_array_equal(alone.pressure_hpa, of_the_year.pressure_hpa)
    assert read_track(folder / "ibtracs_2024_ewiniar.csv", None).pressure_hpa[0] == 1004


AGENCY_FILES = {
    "JMA": """\
66666 2905  002 0007 2905 0 6                  ELM              20291001
29080100 002 5 250 1230  950     080
29080106 002 5 260 1220  955     075
""",
    "HURDAT2": """\
AL012029,            UNNAMED,      1,
20290601, 0000,  , TS, 15.0N,  59.0W,  45, -999,
AL022029,                ELM,      2,
20290801, 0000,  , HU, 25.0N, 123.0E,  80,  950,
20290801, 0600, L, HU, 26.0N, 122.0E,  75,  955,
""",
    "ATCF": f"""\
WP, 07, 2029080100,   , BEST,   0, 250N, 1230E,  80,  950, TY, 34{"," * 16} INVEST
WP, 07, 2029080100,   , BEST,   0, 250N, 1230E,  80,  950, TY, 50
WP, 07, 2029080106,   , BEST,   0, 260N, 1220E,  75,  955, TY, 34{"," * 16} ELM
""",
}


def track_of(folder, content, storm=None):
    (folder / "track.txt").write_text(content)
    return read_track(folder / "track.txt", storm)


@pytest.mark.parametrize("content", AGENCY_FILES.values(), ids=AGENCY_FILES)
def test_each_agency_gives_the_same_track(tmp_path, content):
    track = track_of(tmp_path, content, "elm")
    assert f"{track.start:%F}" == "2029-08-01"
    columns = [track.hours, track.latitude, track.longitude, track.pressure_hpa]
    assert np.array(columns).tolist() == [[0, 6], [25, 26], [123, 122], [950, 955]]


def test_atcf_hemispheres_minutes_and_forecasts(tmp_path):
    content = AGENCY_FILES["ATCF"].replace("0N", "0S").replace("0E", "0W").replace("06,   ", "06, 30")
    track = track_of(tmp_path, content, "WP072029")
    assert (track.hours[1], track.latitude[1], track.longitude[1]) == (6.5, -26, -122)
    with pytest.raises(gridrcm.InputError, match=r"row 1: is not a BEST row.*ATCF"):
        track_of(tmp_path, content.replace("BEST", "OFCL"))


def test_a_storm_is_not_named_after_its_revision_date(tmp_path):
    assert track_of(tmp_path, CMA.replace("ALDER", ""), 2901).name == "(nameless)"
    assert track_of(tmp_path, AGENCY_FILES["JMA"].replace("ELM", "")).name == "(nameless)"


@pytest.mark.parametrize(
    "times",
    [
        ("8/2/29 18:00", "8/3/29 0:00"),
        ("02/08/2029 18:00", "03/08/2029"),
        ("02.08.29 18:00", "03.08.29 00:00"),
        ("8/2/2029 6:00:00 PM", "8/3/2029 12:00:00 AM"),
        ("47332.75", "47333"),
    ],
)
def test_dates_as_a_spreadsheet_saves_them(tmp_path, times):
    track = track_of(tmp_path, "ISO_TIME,LAT,LON,WMO_PRES\n{},25,123,950\n{},26,122,955\n".format(*times))
    assert (f"{track.start:%F %H}", track.hours.tolist()) == ("2029-08-02 18", [0, 6])


@pytest.mark.parametrize("site", ["-25,121", "25,-121", "-25,-121"])
def test_a_site_with_a_wrong_sign_is_refused(files, site):
    with pytest.raises(gridrcm.InputError, match="but 25,121 is"):
        build_scenario("rbts-bus6", track=files / "year.txt", storm="ALDER", site=site)


@pytest.mark.parametrize(("site", "hint"), [("40,100", "hardly reaches"), ("25,121", None)])
def test_a_far_site_gets_a_hint(files, site, hint):
    with collect() as said:
        build_scenario("rbts-bus6", track=files / "year.txt", storm="ALDER", site=site)
    assert [hint in warning for warning in said.warnings] == ([True] if hint else [])


def test_real_jma_and_atcf_files(outside_data):
    dorian = read_track(outside_data / "real" / "dorian2019-bdeck.dat", None)
    assert (dorian.name, dorian.pressure_hpa.min(), dorian.longitude[0]) == ("DORIAN", 910, -46.4)
    assert read_track(outside_data / "real" / "jma_bst2019.txt", "Wutip").pressure_hpa.min() == 920
