"""Renders a tidal rotor under water, with growth on a known share of its blades.

The water follows the usual image model: what the camera sees of an object is its own light,
weakened exponentially with distance (red first), plus the veil that the water scatters back.
"""

from dataclasses import dataclass

import numpy as np
from PIL import Image, ImageFilter

SIDE = 320
HUB_RADIUS = 0.15  # in rotor radii, like every length on the rotor
GROWTH_MAP = (48, 96)  # cells across and along one blade
ATTENUATION = np.array([1.5, 0.85, 1.0], np.float32)  # red, green, blue; relative to turbidity
PAINTS = ((0.9, 0.9, 0.88), (0.92, 0.8, 0.25), (0.72, 0.76, 0.8), (0.95, 0.62, 0.3))
SLIME, WEED, SHELL = (0.33, 0.23, 0.1), (0.13, 0.27, 0.1), (0.62, 0.58, 0.5)

Colour = tuple[float, float, float]


@dataclass(frozen=True)
class Scene:
    """Water, light and camera. The defaults are a lit laboratory tank."""

    water: Colour = (0.16, 0.36, 0.38)
    turbidity: float = 0.25  # optical depth between camera and rotor
    light: float = 1.0
    lamp: tuple[float, float] = (-0.2, -0.4)  # where the beam points; the frame spans -1 to 1
    blur_px: float = 0.6
    noise: float = 0.008  # of full scale
    specks: int = 0  # lit particles in the water
    background: int = 0  # seeds the sea bed
    paint: Colour = PAINTS[0]
    centre: tuple[float, float] = (0.0, 0.0)
    radius: float = 0.9
    yaw_deg: float = 0.0

    @classmethod
    def at_sea(cls, rng: np.random.Generator) -> "Scene":
        """Any day at any site with usable visibility, from blue ocean to green estuary."""
        green = rng.uniform()
        return cls(
            water=(rng.uniform(0.05, 0.12) + 0.1 * green, rng.uniform(0.28, 0.4), 0.48 - green / 4),
            turbidity=rng.uniform(0.1, 0.7),
            light=rng.uniform(0.65, 1.15),
            lamp=(rng.uniform(-0.5, 0.5), rng.uniform(-0.6, 0.2)),
            blur_px=rng.uniform(0.4, 1.4),
            noise=rng.uniform(0.004, 0.016),
            specks=int(rng.integers(80)),
            background=int(rng.integers(2**31)),
            paint=PAINTS[rng.integers(len(PAINTS))],
            centre=(rng.uniform(-0.06, 0.06), rng.uniform(-0.06, 0.06)),
            radius=rng.uniform(0.8, 0.92),
            yaw_deg=rng.uniform(0, 25),
        )


def photograph(
    cover_percent: float,
    rng: np.random.Generator,
    *,
    scene: Scene | None = None,
    angle_deg: float | None = None,
    growth: int | None = None,
    fouled_blades: int = 3,
) -> np.ndarray:
    """A uint8 RGB picture of a three-bladed rotor with this share of its blade area covered.

    ``growth`` seeds the pattern, which turns with the rotor. It fills the first ``fouled_blades``
    before it reaches the others. Whatever is not given is drawn at random.
    """
    if not 0 <= cover_percent <= 100:
        raise ValueError(f"a cover of {cover_percent}% is not between 0 and 100")
    scene = scene or Scene.at_sea(rng)
    angle = np.radians(rng.uniform(0, 360) if angle_deg is None else angle_deg)
    pattern = np.random.default_rng(rng.integers(2**31) if growth is None else growth)
    y, x = np.meshgrid(*[np.linspace(-1, 1, SIDE, dtype=np.float32)] * 2, indexing="ij")
    across = (x - scene.centre[0]) / np.float32(scene.radius * np.cos(np.radians(scene.yaw_deg)))
    down = (y - scene.centre[1]) / scene.radius

    picture = _surroundings(scene, across, down)
    transmission = np.exp(-scene.turbidity * ATTENUATION)
    veil = np.asarray(scene.water, np.float32) * (1 - transmission)
    on_blade, blade, span, chord = _blades(across, down, float(angle))
    surface = _surface(scene.paint, cover_percent, fouled_blades, blade, span, chord, pattern)
    picture[on_blade] = surface * transmission + veil
    from_axis = np.hypot(across, down) / HUB_RADIUS
    hub = from_axis < 1
    dome = 0.45 + 0.35 * np.sqrt(1 - from_axis[hub, None] ** 2)
    picture[hub] = dome * np.asarray(scene.paint) * transmission + veil

    from_beam = (x - scene.lamp[0]) ** 2 + (y - scene.lamp[1]) ** 2
    picture *= (scene.light * (0.7 + 0.35 * np.exp(-from_beam / 1.5)))[..., None]
    return _expose(picture, scene, rng)


def _clouds(rng: np.random.Generator, cells: tuple[int, int], shape: tuple[int, int]) -> np.ndarray:
    """Smooth noise of about unit spread."""
    coarse = Image.fromarray(rng.standard_normal(cells, np.float32))
    return np.asarray(coarse.resize(shape[::-1], Image.Resampling.BICUBIC))


def _surroundings(scene: Scene, across: np.ndarray, down: np.ndarray) -> np.ndarray:
    """Open water, the sea bed and the tower, all further off than the rotor."""
    rng = np.random.default_rng(scene.background)
    shape = (SIDE, SIDE)
    relief = _clouds(rng, (5, 5), shape)
    rocks = relief + 0.6 * _clouds(rng, (24, 16), shape)
    bed = np.clip(3 * (down - rng.uniform(0.2, 1.1) + 0.1 * relief), 0, 1)
    clarity = float(np.exp(-2 * scene.turbidity))
    shade = 1 - 0.12 * down + 0.04 * relief + clarity * bed * (0.2 * rocks - 0.2)
    shade[(np.abs(across) < 0.07) & (down > 0)] = 1 - 0.6 * clarity
    return shade[..., None] * np.asarray(scene.water, np.float32)


def _blades(across: np.ndarray, down: np.ndarray, angle: float) -> tuple[np.ndarray, ...]:
    """The mask of the blades and, for each pixel in it, blade, span (0 to 1), chord (-1 to 1)."""
    radius = np.hypot(across, down)
    third = 2 * np.pi / 3
    turns = (np.arctan2(down, across) - angle) / third
    nearest = np.rint(turns)
    offset = (turns - nearest) * third
    span = radius * np.cos(offset)
    half_chord = np.interp(span, (0.1, 0.33, 0.93, 0.98, 1), (0.07, 0.175, 0.095, 0.06, 1e-6))
    chord = radius * np.sin(offset) / half_chord
    mask = (np.abs(chord) < 1) & (radius >= HUB_RADIUS) & (span < 1)
    return mask, nearest[mask].astype(int) % 3, span[mask], chord[mask]


def _surface(
    paint: Colour,
    cover_percent: float,
    fouled_blades: int,
    blade: np.ndarray,
    span: np.ndarray,
    chord: np.ndarray,
    rng: np.random.Generator,
) -> np.ndarray:
    """The colour of each blade pixel: paint, or slime, weed and shells in patches."""
    rows, columns = GROWTH_MAP
    cell = (blade * rows + ((chord + 1) / 2 * (rows - 1)).astype(int), (span * columns).astype(int))

    def texture(cells_along: int) -> np.ndarray:
        return _clouds(rng, (cells_along, cells_along), (3 * rows, columns))[cell]

    # Growth settles first near the root, where the water passes slowest.
    appeal = texture(int(rng.integers(6, 14))) + 0.5 * texture(28) - rng.uniform(0, 2.5) * span
    appeal[blade >= fouled_blades] -= 100
    covered = np.argsort(-appeal)[: round(len(appeal) * cover_percent / 100)]

    weed = np.clip(rng.uniform(-0.3, 1) + 0.4 * texture(10), 0, 1)[:, None]
    grain = texture(64)
    growth = ((1 - weed) * SLIME + weed * WEED) * (rng.uniform(0.8, 1.2) + 0.2 * grain[:, None])
    growth[grain > rng.uniform(1, 2.5)] = SHELL
    colour = np.tile(paint, (len(span), 1))
    colour[covered] = growth[covered]
    return colour * (0.95 - 0.15 * chord**2 + 0.06 * chord)[:, None]


def _expose(picture: np.ndarray, scene: Scene, rng: np.random.Generator) -> np.ndarray:
    """Particles, the lens and the sensor."""
    for row, column in rng.integers(SIDE - 2, size=(scene.specks, 2)):
        picture[row : row + 2, column : column + 2] += 0.25 * scene.light
    sharp = Image.fromarray((np.clip(picture, 0, 1) * 255).astype(np.uint8))
    blurred = np.asarray(sharp.filter(ImageFilter.GaussianBlur(scene.blur_px)))
    grain = rng.standard_normal(blurred.shape, np.float32) * (255 * scene.noise)
    return np.clip(blurred + grain + 0.5, 0, 255).astype(np.uint8)
