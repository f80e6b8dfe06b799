"""The few photographs that a report shows: its only use of the historian."""

import base64
import io
import logging
from typing import NamedTuple

import pandas as pd
from PIL import Image

from fleet_analytics.assessment.model import Assessment, TurbineAssessment
from fleet_analytics.errors import FleetError
from fleet_analytics.site import Site
from fleet_analytics.timegrid import SLOT, Period

MAX_PHOTOS = 24
MAX_SIDE = 420
DETECTOR = "fouling"

log = logging.getLogger(__name__)


class Picture(NamedTuple):
    time: pd.Timestamp
    address: str  # a data: URI


def latest_photos(site: Site, fleet: Assessment) -> dict[str, Picture]:
    """Each turbine's latest photograph in the period; fouled turbines first if there are many."""
    photographed = [
        turbine
        for turbine in fleet.turbines
        if DETECTOR in turbine.subsystems and any(turbine.subsystems[DETECTOR].slots.values())
    ]
    photographed.sort(key=lambda t: t.subsystems[DETECTOR].state not in ("alarm", "warning"))
    pictures = {turbine.turbine: _latest(site, turbine) for turbine in photographed[:MAX_PHOTOS]}
    return {name: picture for name, picture in pictures.items() if picture}


def _latest(site: Site, turbine: TurbineAssessment) -> Picture | None:
    from fleet_analytics.historian.reader import open_turbine_stream

    until = turbine.subsystems[DETECTOR].data_until
    try:
        stream = open_turbine_stream(site, turbine.turbine, "images")
        slots = stream.slots(Period(until - SLOT, until)) if stream and until else ()
        photos = [photo for slot in slots for photo in slot.photos]
    except FleetError as error:
        log.warning("%s: the report goes without its photograph: %s", turbine.turbine, error)
        return None
    if not photos:
        return None
    image, jpeg = Image.fromarray(photos[-1].pixels), io.BytesIO()
    image.thumbnail((MAX_SIDE, MAX_SIDE))
    image.save(jpeg, "JPEG", quality=80)
    encoded = base64.b64encode(jpeg.getvalue()).decode()
    return Picture(photos[-1].time, f"data:image/jpeg;base64,{encoded}")
