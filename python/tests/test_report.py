"""The report, in a real browser."""

import json
import os
import shutil
from xml.etree import ElementTree

import pytest
from playwright.sync_api import sync_playwright

HOSTILE = "<script>document.title=1</script>"


@pytest.fixture(scope="module")
def browser():
    path = os.environ.get("GRIDRISK_BROWSER") or shutil.which("chromium") or shutil.which("google-chrome")
    assert path, "put Chromium on PATH, or name it in GRIDRISK_BROWSER"
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path)


@pytest.fixture
def visit(browser):
    """Opens a page, and afterwards checks that it asked for nothing and complained of nothing."""
    page, events = browser.new_context(offline=True).new_page(), []
    page.on("console", lambda message: events.append(message.text))
    page.on("pageerror", lambda error: events.append(error))
    page.on("request", lambda request: request.is_navigation_request() or events.append(request.url))

    def open_page(path):
        page.goto(path.as_uri())
        return page

    yield open_page
    assert events == []


@pytest.fixture
def page(study, command, visit):
    network = study.with_name("rbts.m")
    names = [HOSTILE, "=SUM(A1)", "Lake & Co", '"Quoted"', "Fifth", "Sixth"]
    network.write_text(network.read_text() + "mpc.bus_name = {" + "".join(f"'{n}';" for n in names) + "};\n")
    command("run", study, "--set", f"name={json.dumps(HOSTILE)}", "--out", "out")
    return visit(study.parent / "out/report.html")


def bus_column(page, heading):
    table = page.locator("section", has=page.locator("h2", has_text="Buses")).last.locator("table")
    position = [text.split(" ")[0] for text in table.locator("th").all_text_contents()].index(heading)
    return table.locator("th").nth(position), table.locator(f"td:nth-child({position + 1})")


def test_the_first_screen_has_the_headline_and_the_findings(page):
    for part in [".card", ".findings li"]:
        assert page.locator(part).first.bounding_box()["y"] < page.viewport_size["height"]
    assert "risk" in page.locator(".card code").all_text_contents()


def test_names_stay_text(page):
    assert page.locator("script").count() == 1 and page.title().startswith(HOSTILE)
    assert any(HOSTILE in label for label in bus_column(page, "bus")[1].all_text_contents())


def test_a_click_on_a_heading_sorts_by_number_and_a_second_turns_the_order(page):
    heading, cells = bus_column(page, "eens")
    orders = []
    for _ in range(2):
        heading.click()
        orders.append([float(text.split()[0].replace(",", "")) for text in cells.all_text_contents()])
    assert len(set(orders[0])) > 3
    assert sorted(orders) == [sorted(orders[0]), sorted(orders[0], reverse=True)]


def test_the_network_is_coloured_by_the_chosen_index(page):
    section = page.locator("section", has=page.locator("h2", has_text="Network"))
    before = section.screenshot()
    section.locator("select").select_option(index=2)
    assert section.screenshot() != before


def test_every_picture_saves_as_svg(page):
    buttons = page.locator("button.save:visible").all()
    assert len(buttons) >= 4
    for button in buttons:
        with page.expect_download() as saving:
            button.click()
        assert saving.value.suggested_filename.endswith(".svg")
        assert ElementTree.parse(saving.value.path()).getroot().tag == "{http://www.w3.org/2000/svg}svg"


def test_it_prints_without_its_buttons(page):
    page.emulate_media(media="print")
    assert page.locator("button.save:visible").count() == 0
    assert page.pdf().startswith(b"%PDF")


def test_a_comparison_has_a_page(study, command, visit):
    command("compare", study, "--vary", "load.scale=1.0,1.1", "--out", "out")
    assert visit(study.parent / "out/report.html").locator("svg").count() > 0
