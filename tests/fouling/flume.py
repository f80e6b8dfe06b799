"""A picture model that shares nothing with the simulator: rope wound on blades in a flume."""

import numpy as np
from PIL import Image, ImageDraw, ImageFilter

SIDE = 320
TURNS = 100  # of rope that would cover one blade


def flume_picture(cover_percent, rng, angle_deg=0.0):
    """Rectangular blades, on which the rope lies in new places every time."""
    water = np.linspace((70, 110, 120), (30, 60, 85), SIDE)[:, None].repeat(SIDE, axis=1)
    picture = Image.fromarray(water.astype(np.uint8)).resize((2 * SIDE, 2 * SIDE))
    pen = ImageDraw.Draw(picture)
    hub = SIDE * (1 + 1j) + complex(*rng.normal(0, 3, 2))
    turn = np.radians(angle_deg + rng.normal(0, 2))
    wound = np.zeros(3 * TURNS, bool)
    while wound.sum() < round(3 * cover_percent):
        first = rng.integers(3 * TURNS)
        wound[first : first + min(12, round(3 * cover_percent) - wound.sum())] = True
    for place, rope in enumerate(wound):
        blade, step = divmod(place, TURNS)
        outwards = np.exp(1j * (turn + blade * 2 * np.pi / 3))
        inner = 40 + 2.5 * step
        corners = [
            hub + outwards * complex(inner + along, across)
            for along, across in ((0, -36), (2.5, -36), (2.5, 36), (0, 36))
        ]
        colour = (120 - 30 * (step % 2), 80 - 20 * (step % 2), 45) if rope else (205, 210, 200)
        pen.polygon([(corner.real, corner.imag) for corner in corners], colour)
    pen.circle((hub.real, hub.imag), 52, (60, 60, 65))
    seen = np.asarray(picture.reduce(2).filter(ImageFilter.GaussianBlur(0.7)), np.float32)
    noise = 3 * rng.standard_normal(seen.shape, np.float32)
    return np.clip(seen * rng.uniform(0.9, 1.1) + noise, 0, 255).astype(np.uint8)
