"""A head on frozen DINOv2 features (Oquab et al., 2023)."""

import functools
import hashlib
import importlib.util
import os
from typing import Any

import numpy as np

from fleet_analytics.detectors.fouling.method import Encoder, Grader
from fleet_analytics.detectors.protocol import Fitted, Lesson
from fleet_analytics.errors import InputError
from fleet_analytics.kernels.pictures import square

SIDE = 224  # 16 × 16 tokens
GRID = 2
_IMAGENET_MEAN = np.array([0.485, 0.456, 0.406], np.float32)
_IMAGENET_SPREAD = np.array([0.229, 0.224, 0.225], np.float32)


@functools.lru_cache(maxsize=2)
def _backbone(source: str) -> Any:
    from transformers import Dinov2Model
    from transformers.utils import logging

    logging.disable_progress_bar()
    load = functools.partial(
        Dinov2Model.from_pretrained,
        os.path.expanduser(source),
        use_safetensors=True,
        output_loading_info=True,
    )
    try:
        try:
            # A copy that is already here needs no network, and cannot change under a model.
            network, report = load(local_files_only=True)
        except OSError:
            network, report = load()
    except Exception as error:  # the hub's client, its HTTP library and safetensors share no base
        cause = str(error).strip().partition("\n")[0]
        raise InputError(
            f"the backbone {source} cannot be loaded: {cause} Without internet, set "
            "detectors.fouling.backbone to a folder with its config.json and model.safetensors"
        ) from None
    if report["missing_keys"]:
        raise InputError(f"the backbone {source} is not a DINOv2 model")
    return network.eval()


@functools.lru_cache(maxsize=2)
def _fingerprint(source: str) -> str:
    """The same for the same weights, whether they came by name or from a folder."""
    # Sorted, so that it does not depend on how the library names and orders them.
    parts = (weights.detach().float().numpy() for weights in _backbone(source).parameters())
    digests = sorted(hashlib.sha256(part.tobytes()).digest() for part in parts)
    return hashlib.sha256(b"".join(digests)).hexdigest()[:16]


def token_features(source: str, pixels: np.ndarray) -> np.ndarray:
    """For the picture, its class token and mean patch token; for a region, mean and spread."""
    import torch

    standard = (square(pixels, SIDE) / np.float32(255) - _IMAGENET_MEAN) / _IMAGENET_SPREAD
    with torch.inference_mode():
        batch = torch.from_numpy(standard).permute(2, 0, 1)[None]
        tokens = _backbone(source)(batch).last_hidden_state[0].float().numpy()
    side = round((len(tokens) - 1) ** 0.5) // GRID
    cells = tokens[1:].reshape(GRID, side, GRID, side, -1)
    regions = np.concatenate([cells.mean(axis=(1, 3)), cells.std(axis=(1, 3))], axis=-1)
    whole = np.concatenate([tokens[0], tokens[1:].mean(axis=0)])
    return np.vstack([whole, regions.reshape(GRID * GRID, -1)])


class Pretrained(Grader):
    name = "pretrained"

    def unavailable(self, settings: Any) -> str | None:
        if importlib.util.find_spec("transformers") is None:
            return 'needs the extra `vision`: pip install ".[vision]" in the project\'s folder'
        folder = os.path.expanduser(settings.backbone)
        if folder.startswith(("/", ".")) and not os.path.isfile(f"{folder}/config.json"):
            return f"needs config.json and model.safetensors in the backbone's folder, {folder}"
        return None

    def keep(self, pixels: np.ndarray, settings: Any) -> np.ndarray:
        return token_features(settings.backbone, pixels)

    def learn_encoder(self, lesson: Lesson) -> tuple[Fitted, Encoder]:
        source = lesson.settings.backbone
        return Fitted({"backbone": source, "backbone_digest": _fingerprint(source)}), np.asarray

    def load_encoder(self, fitted: Fitted, settings: Any) -> Encoder:
        if _fingerprint(settings.backbone) != fitted.values["backbone_digest"]:
            raise InputError(
                f"the backbone {settings.backbone} has other weights than "
                f"{fitted.values['backbone']} had when the model was trained; train it again"
            )
        return functools.partial(token_features, settings.backbone)
