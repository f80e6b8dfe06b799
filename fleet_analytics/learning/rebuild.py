"""Rebuilds a shipped model: simulate a scratch fleet, train on it as on any other, publish."""

import importlib
import importlib.util
import tempfile
from typing import Any

from pydantic import Field

from fleet_analytics.errors import InputError
from fleet_analytics.learning.train import Card, Training, learn, learned_method, validated
from fleet_analytics.progress import log
from fleet_analytics.results import fitted
from fleet_analytics.site import Site
from fleet_analytics.storage import locate


class ModelJob(Training):
    """How a shipped model is made."""

    scenario: dict[str, Any] = Field({}, description="Options of the detector's training fleet.")
    publish_to: str = Field(description="The model's folder.")


def rebuild(job: ModelJob) -> Card:
    if job.scheduler:
        raise InputError("the scratch fleet is on this machine's disk, so use the embedded cluster")
    destination = locate(job.publish_to)
    with tempfile.TemporaryDirectory() as scratch:
        (locate(scratch) / "fleet.yaml").write(b"name: simulation\nsimulated: true\n")
        site = Site.open(scratch)
        detector, method = learned_method(site, job)
        validated(method.training_options, job.options, f"options of {method.name}")
        name = f"fleet_analytics.simulate.training.{detector.name}"
        if importlib.util.find_spec(name) is None:
            raise InputError(f"no simulator writes a training fleet for {detector.name}")
        simulator = importlib.import_module(name)
        scenario = validated(simulator.Options, job.scenario, "scenario")
        log.info("simulating a training fleet")
        simulator.write(site, scenario, job.seed)
        model, card = learn(Site.open(scratch), f"{scratch}/labels.csv", job)
    card["data"]["scenario"] = scenario.model_dump()
    packed = fitted.Packed.of(model)
    fitted.save(destination, packed, card)
    return {"version": f"shipped-{packed.checksum[:8]}", **card}
