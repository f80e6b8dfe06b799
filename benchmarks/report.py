"""The report of a large fleet: time to build, size, and how it responds in Chromium.

python -m benchmarks.report [--turbines 200] [--days 365] [--folder DIR] [--browser]
"""

import argparse
import resource
import shutil
import tempfile
import time
from pathlib import Path

from benchmarks import report_fleet as made
from fleet_analytics.report.write import write_report
from fleet_analytics.results.store import ResultStore
from fleet_analytics.site import Site

DISTINCT = 20  # turbines; the rest are copies, which cost the report just as much
OFFLINE = ["--disable-gpu", "--disable-background-networking", "--disable-component-update"]


def write_fleet(folder: Path, turbines: int, days: int) -> None:
    """Every detector has a result every 10 minutes, and 7 turbines in 20 have a growing fault."""
    folder.mkdir(parents=True, exist_ok=True)
    index = made.slots(days)
    for number in range(turbines):
        name = f"T{number + 1:03}"
        if number >= DISTINCT:
            original = folder / f"results/T{number % DISTINCT + 1:03}.zarr"
            shutil.copytree(original, original.with_stem(name))
            continue
        for position, detector in enumerate(made.FAULTS):
            final_size = (1.5 + 0.15 * number) * (number == position)
            size = made.ramp(index, [0.8 * days, days], [0, final_size])
            made.store(folder, name, detector, made.results(detector, index, size, seed=number))
    (folder / "fleet.yaml").write_text(made.CONFIG)


def time_reading(site: Site) -> float:
    """CPU-seconds to read the verdicts alone, which any report must."""
    start = time.process_time()
    for turbine in site.turbines():
        store = ResultStore(site.results(turbine))
        for detector in made.FAULTS:
            store.read(detector, columns=["state", "health", "fault"])
    return time.process_time() - start


def time_browser(file: Path) -> None:
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=OFFLINE)
        page = browser.new_page()
        session = page.context.new_cdp_session(page)
        session.send("Performance.enable", {"timeDomain": "threadTicks"})
        steps = {
            "load": lambda: page.goto(file.as_uri(), timeout=120_000),
            "sort": lambda: page.locator("#fleet th button").nth(1).click(),
            "open a turbine": lambda: page.locator("#turbine-9 summary").click(),
            "filter": lambda: page.locator("#filters input").fill("T01"),
        }
        spent = 0.0
        for name, step in steps.items():
            step()
            page.evaluate("new Promise((done) => requestAnimationFrame(() => setTimeout(done)))")
            metrics = {
                m["name"]: m["value"] for m in session.send("Performance.getMetrics")["metrics"]
            }
            print(f"  {name}: {metrics['TaskDuration'] - spent:.2f} CPU-s of the page's thread")
            spent = metrics["TaskDuration"]
        browser.close()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--turbines", type=int, default=200)
    parser.add_argument("--days", type=int, default=365)
    parser.add_argument("--folder", type=Path, help="keep the fleet here, and reuse it")
    parser.add_argument("--browser", action="store_true", help="also time the page in Chromium")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        folder = (options.folder or Path(scratch)).resolve()
        if not (folder / "fleet.yaml").exists():
            write_fleet(folder, options.turbines, options.days)
        site = Site.open(folder)
        floor = time_reading(site)
        print(
            f"{len(site.turbines())} turbines, made-up results; verdicts read in {floor:.1f} CPU-s"
        )
        file = folder / "report.html"
        cpu, wall = time.process_time(), time.perf_counter()
        write_report(site, file)
        cpu, wall = time.process_time() - cpu, time.perf_counter() - wall
        peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
        print(f"report: {cpu:.1f} CPU-s ({cpu / floor:.1f} × reading), {wall:.1f} s by the clock")
        print(f"  {file.stat().st_size / 1e6:.1f} MB; peak memory {peak_mb:.0f} MB")
        if options.browser:
            time_browser(file)


if __name__ == "__main__":
    main()
