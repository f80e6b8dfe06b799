"""Whether simulated fleets' events are the faults put in, and what each fleet costs.

python -m benchmarks.simulated_fleets [TURBINES,DAYS,SEED ...]
"""

import argparse
import tempfile
import time
from collections import Counter

from fleet_analytics import Fleet
from fleet_analytics.simulate.fleet import write_fleet
from fleet_analytics.storage import locate

SIZES = ("10,15,2", "6,3,3", "3,40,4", "29,6,5")


def score(turbines: int, days: int, seed: int) -> None:
    began = time.process_time()
    with tempfile.TemporaryDirectory() as folder:
        made = write_fleet(locate(folder), turbines, days, seed)
        fleet = Fleet(folder)
        failed = fleet.run(workers=0).failed
        events = fleet.events()
    put = Counter((fault["turbine"], fault["detector"], fault["fault"]) for fault in made.faults)
    found = Counter(zip(events.turbine, events.detector, events.fault, strict=True))
    print(
        f"{turbines} turbines, {days} days, seed {seed}: {(put & found).total()} of {put.total()} "
        f"faults found; missed {list(put - found)}; other events {list((found - put).elements())}; "
        f"{failed} failed; {time.process_time() - began:.0f} CPU-s",
        flush=True,
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sizes", nargs="*", default=SIZES)
    for size in parser.parse_args().sizes:
        score(*map(int, size.split(",")))


if __name__ == "__main__":
    main()
