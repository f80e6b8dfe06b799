"""Fuzzes the readers of fleet.yaml, job files, labels and maintenance.csv.

python -m benchmarks.config_fuzz [SECONDS] [SEED]. A finding is any error but InputError.
"""

import random
import re
import sys
import time
import traceback
from pathlib import Path

from fleet_analytics.config.fleet import config_model
from fleet_analytics.config.jobs import RunJob
from fleet_analytics.config.maintenance import parse_maintenance
from fleet_analytics.config.yaml_file import read_yaml
from fleet_analytics.errors import InputError
from fleet_analytics.learning.labels import in_order, parse_labels

ROOT = Path(__file__).parents[1]
FLEET = re.search(r"```yaml\n(.*?)```", (ROOT / "docs/configuration.md").read_text(), re.S)[1]
LABELS = """turbine,start,end,label,detector
T01,2025-01-01,13/02/2025 14:20,none,
"T02",1 Mar 2025,2025-03-05T01:00+01:00,12.5,fouling
"""
READERS = {
    "fleet.yaml": (FLEET, lambda data: read_yaml(data, "f", config_model())),
    "job": (
        (ROOT / "jobs/backfill.yaml").read_text(),
        lambda data: read_yaml(data, "f", RunJob).period,
    ),
    "labels": (LABELS, lambda data: in_order(parse_labels(data, "f", ["T01", "T02"]))),
    "maintenance": (
        LABELS.replace("label", "kind").replace("none", "repair").replace("12.5", "planned"),
        lambda data: parse_maintenance(data, "f", ["T01", "T02"]),
    ),
}
TOKENS = [
    *(bytes([byte]) for byte in b"\0\t\n\r\"'#&*,-./:;<>?[]{|}~%!@\x1a\x80\xff"),
    *b"null .inf .nan 1e999 -1 0 9999 0001 <<: &a *a".split(),
    *b"!!binary !!python/object --- ... 24:00 +99:99".split(),
    *(
        text.encode()
        for text in ("\ufeff", "\u2028", "²", "٣", "İ", '"\\ud800"', '"\\0"', "9" * 5000)
    ),
]


def mutated(data, rng):
    parts = re.split(rb"([^\w.-])", data)
    for _ in range(rng.randint(1, 4)):
        place = rng.randrange(len(parts))
        token = rng.choice([rng.choice(TOKENS), rng.choice(parts), b""])
        cut = rng.randint(0, len(parts[place]))
        parts[place] = rng.choice([token, parts[place][:cut] + token + parts[place][cut:]])
    return b"".join(parts)


def fuzz(seconds=60, seed=0):
    rng, findings, tried = random.Random(seed), {}, 0
    deadline = time.process_time() + seconds
    while time.process_time() < deadline:
        name, (sample, read) = rng.choice(list(READERS.items()))
        data, tried = mutated(sample.encode(), rng), tried + 1
        try:
            read(data)
        except InputError:
            continue
        except Exception as error:
            place = traceback.extract_tb(error.__traceback__)[-1]
            findings.setdefault(
                (place.filename, place.lineno), f"{name}: {error!r:.200} on {data!r:.900}"
            )
    print(*findings.values(), f"{tried:,} inputs, {len(findings)} findings", sep="\n")
    return len(findings)


if __name__ == "__main__":
    sys.exit(fuzz(*map(int, sys.argv[1:])))
