import random
from types import SimpleNamespace

import pandas as pd
import pytest
from browser import CHROMIUM, Browser

import gridrcm
from gridrcm.reports import page
from gridrcm.reports.summary import Block, Summary

pytestmark = pytest.mark.skipif(not CHROMIUM, reason="needs Chromium")

MARKUP = "</td></script><img src=x onerror='document.title=1'>"
# Each in rising order, with its cells that have no value last.
COLUMNS = {
    "name": f"{MARKUP}|Bus 2|bus 3|Bus 10|G1|G2|G11|L9|L10|T1|一号线|–",
    "amount": "-1,200|−30.5|0|4.4e-12|0.02|9|85 ± 900|999.5|1,000 ± 20|12,500|1.2 million|–",
    "time": "5 hours|1 day|9 days|3 weeks|45 days|2 months|11 months|1 year|14 months|2 years|10.5 years|–",
    "change": "-80%|-9%|-1.5%|+0%|+2%|+11%|+100%|+250%|+900%|+1,100%|inf|–",
    "date": "|".join([*(f"2027-{month:02}-{20 - month:02}" for month in range(1, 12)), "–"]),
}
RISING = {name: cells.split("|") for name, cells in COLUMNS.items()}
PHONE, A4_TEXT = 360, 680  # pixels; the second is 180 mm


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    with Browser(tmp_path_factory.mktemp("profile")) as opened:
        yield opened


@pytest.fixture
def tables(tmp_path, monkeypatch):
    """A page with a long table in a shuffled order, and a short, wide one."""
    frame = pd.DataFrame({name: random.Random(name).sample(cells, len(cells)) for name, cells in RISING.items()})
    columns = {name: (name, str if name in ("amount", "change") else "") for name in frame}
    wide = pd.DataFrame([[1_234_567] * 14])
    blocks = [Block("Long", frame, columns), Block("Wide", wide, dict.fromkeys(wide, ("Cost", ",")))]
    monkeypatch.setattr(page, "summary_of", lambda _: Summary("Tables", ["Lead"], blocks))
    monkeypatch.setattr(page, "all_plots", lambda _: [])
    path = tmp_path / "tables.html"
    path.write_text(page.render_page(SimpleNamespace(warnings=[], options={}), {}), "utf-8")
    monkeypatch.undo()
    return path


def column(browser, number):
    cells = f"section:first-of-type td:nth-child({number})"
    return [text for text in browser.each(cells, "e.offsetHeight ? e.textContent : null") if text is not None]


def test_a_heading_sorts_by_value_up_then_down_then_as_written(browser, tables):
    browser.open(tables)
    written = sorted(browser.each("tbody tr", "e.textContent"))
    for number, rising in enumerate(RISING.values(), 1):
        before = column(browser, number)
        for expected in (rising, [*rising[-2::-1], "–"], before):
            browser.click(f"th:nth-child({number}) button")
            assert column(browser, number) == expected
            assert sorted(browser.each("tbody tr", "e.textContent")) == written
    assert not browser.complaints()


def test_a_filter_takes_plain_text_and_lasts_through_a_sort_and_onto_paper(browser, tables):
    browser.open(tables)
    assert len(browser.each("input", "1")) == 1
    for typed, number, found in (
        ("一号", 1, ["一号线"]),
        ("12500", 2, ["12,500"]),
        (".*", 1, []),
        (MARKUP, 1, [MARKUP]),
    ):
        browser.type("input", typed)
        assert column(browser, number) == found
    assert (browser.each("img", "1"), browser.value("document.title")) == ([], "Tables")
    browser.type("input", " ")
    assert len(column(browser, 1)) == 12
    browser.type("input", "BUS")
    browser.click("th button")
    browser.call("Emulation.setEmulatedMedia", media="print")
    assert column(browser, 1) == ["Bus 2", "bus 3", "Bus 10"]
    assert browser.each("output", "e.offsetHeight && e.textContent") == ["3 of 12 rows have “BUS”"]
    assert not browser.complaints()


def test_no_other_script_runs_and_the_table_is_whole_without_one(browser, tables):
    tables.write_text(tables.read_text("utf-8").replace("<script>", "<script>document.title = 'ran';"), "utf-8")
    browser.open(tables)
    assert browser.value("document.title") == "Tables"
    assert "Content Security Policy" in browser.complaints()[0]
    assert len(column(browser, 1)) == 12
    assert browser.each("input", "e.offsetHeight") == [0]


def test_pages_fit_a_phone_and_paper(browser, tables, rbts_plan, tmp_path):
    gridrcm.write_report(rbts_plan, tmp_path / "out")
    report = tmp_path / "out" / "report.html"
    for path in (tables, report):
        browser.open(path, PHONE)
        assert browser.value("document.documentElement.scrollWidth") <= PHONE
        browser.open(path, A4_TEXT, "print")
        assert max(browser.each("table, img", "e.getBoundingClientRect().right")) <= A4_TEXT
        assert not any(browser.each(".scroll", "e.scrollHeight > e.clientHeight + 1"))
    browser.open(report, PHONE)
    # A chart's letters are 9 points high, and a point is 4/3 pixels at its natural width.
    assert min(browser.each("img", "12 * e.width / e.naturalWidth")) >= 9
    assert not browser.complaints()
