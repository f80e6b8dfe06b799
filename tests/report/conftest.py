import shutil

import pytest

from benchmarks import report_fleet as made
from fleet_analytics.assessment.fleet import assess
from fleet_analytics.detectors.verdicts import withhold
from fleet_analytics.site import Site

OFFLINE = [
    *("--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking"),
    *("--disable-component-update", "--disable-sync"),
]
DAYS = 30


@pytest.fixture(scope="session")
def mixed_folder(tmp_path_factory):
    """Thirty days from 1 January 2025. Each turbine's name says what was put into it."""
    folder = tmp_path_factory.mktemp("mixed")
    (folder / "fleet.yaml").write_text(made.CONFIG + "turbines:\n  silent: {}\n")
    (folder / "maintenance.csv").write_text(
        "turbine,start,end,kind,detector,note\n"
        "repaired,2025-01-26,2025-01-27,repair,stator,Terminal remade\n"
        "known,2025-01-20,,acknowledged,thermal,Cooler ordered\n"
    )
    index = made.slots(DAYS)

    def put(turbine, detector, days=(0,), sizes=(0,), rows=slice(None)):
        table = made.results(detector, index, made.ramp(index, days, sizes))
        made.store(folder, turbine, detector, table.iloc[rows])

    for detector in made.FAULTS:
        put("healthy", detector)
    put("switch", "converter", [28, 28.01], [0, 4])
    put("growing", "stator", [0, 10, 40], [0, 1, 2])
    put("known", "thermal", [10, 10.01], [0, 1.5])
    put("repaired", "stator", [10, 10.01, 25, 25.01], [0, 1.5, 1.5, 0])
    for detector in ("fouling", "imbalance", "performance"):
        put("uneven", detector, [10, 10.01], [0, 1.6])
    put("even", "fouling", [10, 10.01], [0, 1.4])
    put("even", "imbalance")
    put("stale", "stator", rows=slice(20 * 144))
    for state in ("learning", "unsure"):
        table = made.results("stator", index)
        withhold(table, True, state, "for the test")
        made.store(folder, state, "stator", table)
        put(state, "imbalance")
    return folder


@pytest.fixture(scope="session")
def mixed(mixed_folder):
    return assess(Site.open(mixed_folder))


@pytest.fixture(scope="module")
def browser():
    """For one module only: Playwright's event loop must be gone before Dask's tests run."""
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if chromium is None:
        pytest.skip("no chromium on PATH")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=OFFLINE)
        yield browser
        browser.close()
