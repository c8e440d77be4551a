"""report.html in a real browser: Chromium from the PATH, or the one that SQPPG_BROWSER names."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import sync_playwright

NAMES = ("chromium", "chromium-browser", "google-chrome")
BROWSER = os.environ.get("SQPPG_BROWSER") or next(filter(None, map(shutil.which, NAMES)), None)
QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-sync"]
pytestmark = pytest.mark.skipif(BROWSER is None, reason="no Chromium on the PATH")

VARIABLE = "<img src=x onerror=alert(1)>"
LABEL = "</text><script>x"


@pytest.fixture(scope="module")
def opened(tmp_path_factory):
    """A study's page with awkward names, away from its folder, and all that it set off."""
    folder, random = tmp_path_factory.mktemp("study"), np.random.default_rng(0)
    names, is_case = [f"s{i}" for i in range(60)], np.arange(60) % 2
    for view in ("genes", "lipids"):
        table = pd.DataFrame(random.normal(size=(60, 150)), index=names).add_prefix(view)
        table.iloc[:, :5] += is_case[:, None] * np.array([5, 2, 2, 2, 2])
        table.rename(columns={"genes0": VARIABLE}).to_csv(folder / f"{view}.csv")
    pd.Series(np.where(is_case, LABEL, "well"), names, name="state").to_csv(folder / "y.csv")
    line = "mcca genes.csv lipids.csv y.csv -k 2 --bootstrap 10 --permutations 19 --out fit"
    subprocess.run([sys.executable, "-m", "sqppg", *line.split()], cwd=folder, check=True)
    sent = Path(shutil.move(folder / "fit/report.html", tmp_path_factory.mktemp("inbox")))
    events = []
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=BROWSER, args=QUIET)
        page = browser.new_page(offline=True, viewport={"width": 1280, "height": 900})
        for kind in ("console", "pageerror", "dialog"):
            page.on(kind, lambda event: events.append(event))
        page.on("request", lambda request: request.url == sent.as_uri() or events.append(request))
        page.goto(sent.as_uri())
        yield page, events
        browser.close()


def test_it_loads_nothing_and_names_stay_text(opened):
    page, events = opened
    assert events == []
    assert page.locator("script, img").count() == 0
    assert page.get_by_role("cell", name=VARIABLE, exact=True).first.is_visible()
    assert page.locator("svg text", has_text=LABEL).first.is_visible()


def test_every_part_is_drawn_within_the_window(opened):
    page, _ = opened
    headings = page.locator("h2").all_inner_texts()
    assert {
        "What was read and chosen",
        "Loadings",
        "Scores",
        "Correlation circle",
        "Heat map",
    } < set(headings)
    assert (
        page.locator("table").first.locator("tr").nth(1).locator("td").last.inner_text() == "0.050"
    )
    for width in (1280, 800):
        page.set_viewport_size({"width": width, "height": 900})
        for plot in page.locator("svg").all():
            box = plot.bounding_box()
            assert box["height"] > 200 and 0 <= box["x"] < box["x"] + box["width"] <= width


def test_the_held_out_curve_has_a_logarithmic_axis(opened):
    page, _ = opened
    curve = page.locator("svg", has_text="held-out mean correlation")

    def position(tick):
        box = curve.get_by_text(tick, exact=True).bounding_box()
        return box["x"] + box["width"] / 2

    assert position("200") - position("20") == pytest.approx(
        position("100") - position("10"), abs=2
    )
    assert position("20") - position("10") > 50
