"""The report as a file, and in a real browser."""

import base64
import os
import re
import shutil
from xml.etree import ElementTree

import pytest
from playwright.sync_api import sync_playwright

import massive_pp as mp

OFFLINE = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
FAULTS = """() => {
    const width = document.documentElement.clientWidth;
    const all = selector => [...document.querySelectorAll(selector)];
    const cut = all("body *").filter(e => e.getBoundingClientRect().right > width + 0.5);
    const spilt = all("p, td, th, li, h1").filter(e => e.scrollWidth > e.clientWidth + 1);
    const blank = all("img").filter(e => !e.naturalWidth);
    return [...cut, ...spilt, ...blank].map(e => e.outerHTML.slice(0, 80));
}"""


@pytest.fixture(scope="module")
def pages(fit, large, tmp_path_factory):
    folder = tmp_path_factory.mktemp("reports")
    mp.report(fit, folder / "small.html", truth=0.3)
    mp.report(large, folder / "large.html")
    return folder


@pytest.fixture(scope="module")
def chromium():
    if path := shutil.which("chromium"):
        return path
    if os.environ.get("CI") == "true":
        pytest.fail("no chromium on the PATH")
    pytest.skip("no chromium on the PATH")


def words_in_plots(page):
    images = re.findall(r"data:image/svg\+xml;base64,([^\"]+)", page)
    return [set(ElementTree.fromstring(base64.b64decode(image)).itertext()) for image in images]


def test_the_answer_comes_first_and_the_settings_last(pages, fit):
    page = (pages / "small.html").read_text(encoding="utf-8")
    parts = [
        "Raising $x_$ by one unit",
        "The true effect, 0.3, is inside",
        "The fit raised no warning",
        "<img",
        "Candidate instruments",
        "Dropped: 1 candidate",
        "2SLS</td>",
        "Monte Carlo error",
        "Model and assumptions",
        f"<td>prior.slab</td><td>{fit['constant_data']['prior_slab'].item()}</td>",
        fit.attrs["library_versions"],
    ]
    assert sorted(parts, key=page.index) == parts


def test_names_are_text_in_the_plots(pages, awkward):
    plots = words_in_plots((pages / "small.html").read_text(encoding="utf-8"))
    assert len(plots) == 7
    assert sum(set(awkward) <= words for words in plots) == 3


def test_a_large_two_sample_report_is_whole_and_small(pages):
    page = (pages / "large.html").read_text(encoding="utf-8")
    assert len(set(re.findall(r"<td>(rs\d+|d\d+)</td>", page))) == 1041
    assert len(words_in_plots(page)) == 6  # there is no confounder
    assert page.index("A doubt about &lt;u&gt;") < page.index("<img")
    assert "prior.slab" not in page
    assert len(page) < 1_500_000


def test_a_failure_leaves_the_old_report(fit, tmp_path):
    (path := tmp_path / "report.html").write_text("old")
    with pytest.raises(mp.InputError, match="truth"):
        mp.report(fit, path, truth="high")
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]
    with pytest.raises(mp.InputError, match="no folder"):
        mp.report(fit, tmp_path / "missing" / "report.html")
    with pytest.raises(mp.InputError, match="path must name"):
        mp.report(fit, None)


def test_in_a_browser_nothing_is_fetched_or_cut_off(chromium, pages, awkward):
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=OFFLINE)
        page, requests = browser.new_page(), []
        page.on("request", lambda request: requests.append(request.url))
        files = [(pages / name).as_uri() for name in ("small.html", "large.html")]
        for file in files:
            page.goto(file)
            for fold in page.locator("summary").all():
                fold.click()
            for width in (1280, 360):
                page.set_viewport_size({"width": width, "height": 800})
                assert page.evaluate(FAULTS) == []
            assert page.locator("script, b, i, u").count() == 0
            cells = set(page.locator("td:first-child").all_inner_texts())
            assert ({*awkward, "<b>one"} if file == files[0] else {"rs0", "d40"}) <= cells
        browser.close()
    assert [url for url in requests if not url.startswith("data:")] == files
