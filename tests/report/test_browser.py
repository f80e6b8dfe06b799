"""The page in a real Chromium."""

import pytest
from axe_playwright_python.sync_playwright import Axe

from benchmarks import report_fleet as made
from fleet_analytics import Fleet
from fleet_analytics.report.write import write_report
from fleet_analytics.site import Site


@pytest.fixture(scope="module")
def report(mixed_folder, tmp_path_factory):
    file = tmp_path_factory.mktemp("page") / "report.html"
    write_report(Site.open(mixed_folder), file)
    return file


@pytest.fixture(scope="module")
def tab(browser):
    return browser.new_page()


@pytest.fixture
def visit(tab):
    """Opens a file, and fails the test on any request, dialog or console error."""
    trouble = []
    listeners = {
        "request": lambda r: r.url.startswith("data:") or r.is_navigation_request() or note(r.url),
        "console": lambda message: message.type in ("error", "warning") and note(message.text),
        "pageerror": lambda error: note(str(error)),
        "dialog": lambda dialog: (note(dialog.message), dialog.dismiss()),
    }
    note = trouble.append
    for event, listener in listeners.items():
        tab.on(event, listener)

    def open_file(file, width=1280):
        tab.set_viewport_size({"width": width, "height": 800})
        tab.goto(file.as_uri())
        return tab

    yield open_file
    for event, listener in listeners.items():
        tab.remove_listener(event, listener)
    assert trouble == []


def names(page, table="#fleet"):
    return page.locator(f"{table} tbody tr:visible th").all_inner_texts()


def test_sorting_filtering_and_drill_down(visit, report):
    page = visit(report)
    ranked = names(page)
    by_name = page.locator("#fleet").get_by_role("button", name="Turbine")
    by_name.click()
    assert names(page) == sorted(ranked) != ranked
    by_name.press("Enter")
    assert names(page) == sorted(ranked, reverse=True)
    page.locator("#fleet").get_by_role("button", name="Temperatures").click()
    assert names(page)[0] == "known"

    page.get_by_label("Show").select_option("Alarm")
    assert names(page) == names(page, "#timeline") == ["switch"]
    page.get_by_label("Show").select_option("All")
    page.get_by_role("searchbox").fill("EVEN")
    assert sorted(names(page)) == ["even", "uneven"]

    details = page.locator('details[data-turbine="growing"]')
    assert details.locator(".chart svg").count() == 0
    page.locator("#actions").get_by_role("link", name="growing").click()
    details.locator(".chart svg").first.wait_for()
    assert "Added resistance by phase" in details.inner_text()
    assert "Phase B" in details.locator(".chart").nth(1).inner_text()


def test_no_serious_accessibility_finding_and_no_overflow_on_a_phone(visit, report):
    page = visit(report, width=360)
    page.evaluate("document.querySelectorAll('details').forEach((d) => (d.open = true))")
    page.locator('[data-turbine="healthy"] .chart svg').last.wait_for()
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    violations = Axe().run(page).response["violations"]
    assert [v["id"] for v in violations if v["impact"] in ("serious", "critical")] == []


def test_printing_draws_the_findings_charts_and_leaves_the_page_as_it_was(visit, report):
    page = visit(report)
    assert page.pdf().startswith(b"%PDF")
    printed = page.locator(".chart:not(.on-screen *)").count()
    assert page.locator(".on-paper svg").count() == printed > 12
    assert page.locator("details[open]").count() == 1


def test_the_first_screen_reads_without_scripts(browser, report):
    page = browser.new_page(java_script_enabled=False, viewport={"width": 1280, "height": 720})
    page.goto(report.as_uri())
    assert "Send a boat to switch now" in page.locator("#summary").inner_text()
    third = page.locator("#actions li").nth(2)
    assert "a day" in third.inner_text()
    assert third.bounding_box()["y"] + third.bounding_box()["height"] < 720
    assert "Grid side, phase A, high switch: open" in page.locator("#turbine-1").inner_text()
    page.close()


def test_the_evaluation_page_draws_its_curves(visit, mixed_folder, tmp_path):
    labels = tmp_path / "labels.csv"
    labels.write_text(
        "turbine,start,end,label,detector\n"
        "switch,2025-01-20,2025-01-28,none,converter\n"
        "switch,2025-01-30,2025-01-31,grid_a_high_open,converter\n"
    )
    Fleet(mixed_folder).evaluate(labels, output=tmp_path / "scores.html")
    page = visit(tmp_path / "scores.html", width=360)
    assert "grid_a_high_open (area 1.000)" in page.locator(".roc svg").text_content()
    assert page.evaluate("document.documentElement.scrollWidth") <= 360


def test_users_text_stays_text(visit, tmp_path):
    markup = "</script><img src=x onerror=alert(1)>"
    name = "<b>'Ærø\" =1+1"
    (tmp_path / "fleet.yaml").write_text(f"name: '{markup}'\n", "utf-8")
    table = made.results("thermal", made.slots(6), 3.0).assign(fault=f"overheating_{markup}")
    made.store(tmp_path, name, "thermal", table.rename(columns=lambda c: c.replace("oil", "<i>'")))
    write_report(Site.open(tmp_path), tmp_path / "report.html")
    page = visit(tmp_path / "report.html")
    page.locator(".chart svg").last.wait_for()
    page.locator(".chart").nth(1).hover()
    page.pdf()
    assert markup in page.locator("h1").inner_text()
    assert markup in page.locator("#actions").inner_text()
    assert names(page) == [name]
    assert "Gearbox <i>'" in page.locator(".on-paper").nth(1).text_content()
    assert page.locator("img, h3 b").count() == 0
