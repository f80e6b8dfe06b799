"""Torch networks as plain arrays, so that a model is safetensors and nothing is pickled."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

import numpy as np

from fleet_analytics.detectors.protocol import Arrays

if TYPE_CHECKING:
    import torch

PREFIX = "network."


def weights_of(network: "torch.nn.Module", prefix: str = PREFIX) -> Arrays:
    """A copy of the network's state, for `Fitted.tensors`."""
    return {
        prefix + name: tensor.detach().cpu().numpy().copy()
        for name, tensor in network.state_dict().items()
    }


def load_weights(network: "torch.nn.Module", tensors: Arrays, prefix: str = PREFIX) -> None:
    """Fill the network from `weights_of` and switch it to inference.

    Raises ValueError for weights that are missing, surplus, misshapen or not finite.
    """
    import torch

    stored = {n.removeprefix(prefix): a for n, a in tensors.items() if n.startswith(prefix)}
    for name, array in stored.items():
        if not np.isfinite(array).all():
            raise ValueError(f"the weights {name} are not finite")
    try:
        network.load_state_dict({name: torch.tensor(array) for name, array in stored.items()})
    except RuntimeError as error:
        cause = " ".join(str(error).split())
        raise ValueError(f"the weights do not fit the network: {cause:.300}") from None
    network.eval()


@contextmanager
def seeded(seed: int) -> Iterator[None]:
    """Seed torch within the block, and leave the caller's random state as it was."""
    import torch

    with torch.random.fork_rng(devices=[]):
        torch.manual_seed(seed)
        yield
