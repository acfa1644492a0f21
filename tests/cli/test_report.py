"""The report, as headless Chromium shows it."""

import shutil
from pathlib import Path

import pytest
from playwright.sync_api import sync_playwright

from gpu_tsevents.report import page as report

MARKUP = '</td><script>document.title="ran"</script><img src=x>$\\frac$'


@pytest.fixture(scope="module")
def browser():
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if chromium is None:
        pytest.skip("Chromium is not installed (on Debian: apt-get install chromium)")
    with sync_playwright() as playwright:
        offline = ["--host-resolver-rules=MAP * ~NOTFOUND"]
        yield playwright.chromium.launch(executable_path=chromium, args=offline)


@pytest.fixture
def open_report(browser, run):
    """Make a report and open it. It may fetch nothing else and log no error."""
    page, requests, errors = browser.new_page(), [], []
    page.on("request", lambda request: requests.append(request.url))
    page.on("console", lambda message: errors.append(message.text))
    page.on("pageerror", lambda error: errors.append(error.message))

    def open_report(*arguments):
        run(*arguments, "--report", "report.html")
        page.goto(Path("report.html").resolve().as_uri())
        return page

    yield open_report
    assert (requests, errors) == ([page.url.partition("#")[0]], [])
    page.close()


def column(page, number):
    return page.locator(f"#events td:nth-child({number})").all_inner_texts()


def test_columns_sort_by_value(open_report, write_series):
    write_series("in.csv", {"b": 100.0000001, "C": 9.5, "a": 100.0000002})
    page = open_report("in.csv")
    for heading, expected in [("height", "Cba"), ("height", "abC"), ("series", "abC")]:
        page.get_by_role("button", name=heading).click()
        assert column(page, 2) == list(expected)
    assert page.locator("[aria-sort]").all_inner_texts() == ["series"]
    page.get_by_role("button", name="#").press("Enter")
    assert column(page, 1) == ["0", "1", "2"]


def test_top_events_are_pictured_and_a_long_table_is_cut(open_report, write_series, monkeypatch):
    monkeypatch.setattr(report, "_MOST_ROWS", 3)
    write_series("in.csv", {"a": 2, "b": 1, "c": 3, "d": 4})
    page = open_report("in.csv", "--pictures", "2")
    assert column(page, 2) == ["a", "c", "d"]
    assert "The top 3 of 4 rows" in page.inner_text("main")
    assert page.locator("figure strong").all_inner_texts() == ["#3", "#2"]
    assert page.evaluate("[...document.images].map(image => image.naturalWidth)") == [220] * 3
    page.locator("#events a").first.click()
    assert "series c" in page.inner_text(":target")


def test_it_tells_what_was_read_and_skipped_and_the_settings(open_report, write_series):
    write_series("in.csv", {"a": 2, "level": 0})
    Path("broken.parquet").write_text("not Parquet")
    page = open_report(".", "--min-height", "77")
    assert page.inner_text("#summary") == "0 events in 1 series. 1 series skipped. 1 file not read."
    assert "value" in page.inner_text("#read + ul")
    assert "broken.parquet" in page.inner_text("#unreadable + div")
    assert "level\tit is constant" in page.inner_text("#skipped + div")
    assert page.inner_text("dl").split() == ["min_height", "77"]


def test_names_stay_text(open_report, write_series):
    write_series("<b>in.csv", {MARKUP: 2, f"{MARKUP}!": 0})
    page = open_report("<b>in.csv")
    assert column(page, 2) == [MARKUP]
    assert MARKUP in page.inner_text("#skipped + div")
    assert page.title().endswith(": <b>in.csv")
    assert [page.locator(tag).count() for tag in ("script", "img", "b")] == [1, 2, 0]
