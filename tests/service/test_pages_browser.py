"""The console and the HTML report in Chromium, at the width of a small phone."""

import re

import pytest
from playwright.sync_api import expect

from syncd.report.formats import render
from tests.report import scenes
from tests.service.site import TOKEN, site
from tests.world import CORK

pytestmark = pytest.mark.xdist_group(__name__)  # So that Chromium starts once.
WIDTH = 320

# Each text's colour, and that of the nearest background behind it.
COLOURS = """() => [...document.querySelectorAll("body *")]
  .filter(e => [...e.childNodes].some(n => n.nodeType == 3 && n.data.trim()))
  .map(e => {
    let back = e;
    while (getComputedStyle(back).backgroundColor == "rgba(0, 0, 0, 0)") back = back.parentElement;
    const ink = getComputedStyle(e)[e instanceof SVGElement ? "fill" : "color"];
    return [ink, getComputedStyle(back).backgroundColor];
  })"""


@pytest.fixture
def page(browser):
    """Fails the test on anything that the browser blocks or complains of."""
    with browser.new_context(
        viewport={"width": WIDTH, "height": 640},
        http_credentials={"username": "anyone", "password": TOKEN},
    ) as context:
        page, complaints = context.new_page(), []
        page.on("console", lambda message: complaints.append(message.text))
        page.on("dialog", lambda dialog: (complaints.append(dialog.message), dialog.dismiss()))
        yield page
    assert complaints == []


def assert_fits_when_unfolded(page):
    page.evaluate("document.querySelectorAll('details').forEach(each => each.open = true)")
    assert page.evaluate("document.documentElement.scrollWidth") <= WIDTH


def tab_to(page, text):
    for _ in range(30):
        page.keyboard.press("Tab")
        if re.match(text, page.evaluate("document.activeElement.innerText")):
            assert page.evaluate("getComputedStyle(document.activeElement).outlineStyle") == "solid"
            return
    pytest.fail(f"the keyboard does not reach {text}")


def luminance(colour):
    """As WCAG 2 defines it."""
    parts = [int(part) / 255 for part in re.findall(r"\d+", colour)]
    linear = [p / 12.92 if p <= 0.04045 else ((p + 0.055) / 1.055) ** 2.4 for p in parts]
    return sum(p * weight for p, weight in zip(linear, (0.2126, 0.7152, 0.0722), strict=True))


def test_hostile_names_stay_text_and_fit_in_both_pages_and_the_file(world, page):
    scenes.hostile(world)
    world.config["dry_run"] = True
    report = world.run()
    file = world.folder / "report.html"
    file.write_text(render(report, "html"), encoding="utf-8")
    asked = []
    page.on("request", lambda request: asked.append(request.url))
    with site(world) as (_, url):
        addresses = [f"{url}/", f"{url}/runs/{report.run_id}", file.as_uri()]
        for address in addresses:
            page.goto(address)
            text = page.inner_text("main")
            assert text.count(scenes.SPELLED_OUT) == 3
            assert "in staff group <b>@all</b> *x* [a](b) (rule 2)" in text
            assert page.locator("script, img, i, [href*=evil]").count() == 0
            assert_fits_when_unfolded(page)
    assert asked == addresses


def test_hostile_names_stay_text_and_fit_in_the_lists_and_on_a_persons_page(world, page):
    scenes.hostile(world)
    with site(world) as (_, url):
        world.run()
        for path in ("people", "clients", f"people?client={CORK}", "people/ana@agency.example"):
            page.goto(f"{url}/{path}")
            assert scenes.SPELLED_OUT in page.inner_text("main")
            assert page.locator("script, img, i, [href*=evil]").count() == 0
            assert_fits_when_unfolded(page)


def test_the_keyboard_reaches_the_chart_as_a_table_a_report_and_all_500_changes(world, page):
    scenes.five_hundred_changes(world)
    world.config["dry_run"] = True
    world.run()
    with site(world) as (_, url):
        page.goto(url)
        expect(page.get_by_role("img", name="seats stood at 501")).to_be_visible()
        tab_to(page, "Show as a table")
        page.keyboard.press("Enter")
        expect(page.get_by_role("cell", name="501")).to_be_visible()

        tab_to(page, r"\d{4}-")
        page.keyboard.press("Enter")
        page.wait_for_url("**/runs/*")
        expect(page.get_by_role("heading", level=1)).to_contain_text("500 changes to make")
        assert page.inner_text("main").count("@agency.example") < 12
        tab_to(page, "Show the 300 people")
        crowd = page.evaluate_handle("document.activeElement")
        tab_to(page, r"Show \d+ more")
        page.keyboard.press("Space")
        crowd.press("Space")
        assert page.inner_text("main").count("@agency.example") == 500
        assert_fits_when_unfolded(page)

        page.get_by_role("link", name="Status").press("Enter")
        page.wait_for_url(f"{url}/")


@pytest.mark.parametrize("scheme", ["light", "dark"])
def test_a_held_run_follows_the_colour_scheme_with_readable_contrast(world, page, scheme):
    scenes.held(world)
    report = world.run()
    page.emulate_media(color_scheme=scheme)
    with site(world) as (_, url):
        for address in (url, f"{url}/runs/{report.run_id}"):
            page.goto(address)
            expect(page.get_by_text("syncd approve ")).to_be_visible()
            assert_fits_when_unfolded(page)
            pairs = {tuple(map(luminance, pair)) for pair in page.evaluate(COLOURS)}
            assert {ink > back for ink, back in pairs} == {scheme == "dark"}
            assert min((max(pair) + 0.05) / (min(pair) + 0.05) for pair in pairs) >= 4.5
