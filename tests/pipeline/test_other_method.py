"""A method that reads other channels is still only a new method, and not changed data."""

import numpy as np
import pytest

from fleet_analytics import Fleet
from tests.fleets import currents, day, put

pytestmark = pytest.mark.torch


def converter(days, seed=0):
    data = currents(days, seed=seed).rename({f"i{phase}": f"gen_i{phase}" for phase in "abc"})
    return data.assign(dc_voltage=data.gen_ia.copy(data=np.full(data.gen_ia.shape, 700.0)))


@pytest.mark.parametrize("methods", [("signature", "kpca-bilstm"), ("kpca-bilstm", "signature")])
def test_run_leaves_its_history_to_backfill(tmp_path, methods):
    def choose(method):
        (tmp_path / "fleet.yaml").write_text(f"detectors: {{converter: {{method: {method}}}}}")

    def made_by():
        names = fleet.export(detectors="converter").made_by
        return [name.partition("@")[0] for name in names[::24]]

    old, new = methods
    put(tmp_path, "T01", "converter", converter([0, 1]))
    choose(old)
    fleet = Fleet(tmp_path)
    assert fleet.run(workers=0).computed == 2

    choose(new)
    put(tmp_path, "T01", "converter", converter([2]), append=True)
    result = fleet.run(workers=0)
    assert (result.computed, result.stale) == (1, 2)
    assert made_by() == [old, old, new]

    assert fleet.backfill(day(1), day(3), workers=0).computed == 1
    assert made_by() == [old, new, new]

    put(tmp_path, "T01", "converter", converter([0, 1, 2], seed=1))
    assert fleet.run(workers=0).computed == 3
    assert made_by() == [new, new, new]
