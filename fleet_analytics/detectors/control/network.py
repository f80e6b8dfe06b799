"""CASU2Net (Salari and Sadati): three ConvLSTM branches, two fusions, four heads."""

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

STEPS, STEP_SAMPLES = 5, 25
# Each layer's (multiple of `filters`, kernel length). The paper has 32 filters.
BRANCHES = (
    ((1, 5), (1, 5)),
    ((1, 5), (1, 5), (2, 5)),
    ((1, 5), (1, 5), (2, 3), (2, 3)),
)
HEAD_UNITS = (128, 64)
DROPOUT = 0.5
DRAWS_AT_ONCE = 20  # keeps the draws' activations in the processor's cache


class ConvLstm(nn.Module):
    """An LSTM whose gates are convolutions along the samples of a step.

    It maps (step × window, channel, 1, sample) to the same, less ``kernel - 1`` samples.
    """

    def __init__(self, channels: int, filters: int, kernel: int) -> None:
        super().__init__()
        self.from_input = nn.Conv2d(channels, 4 * filters, (1, kernel))
        self.from_state = nn.Conv2d(filters, 4 * filters, (1, kernel), padding="same", bias=False)
        # Half-open gates shrink the signal fourfold a layer, which stalls the deepest branch.
        nn.init.normal_(self.from_input.weight, std=2 * (channels * kernel) ** -0.5)

    def forward(self, steps: Tensor) -> Tensor:
        filters = self.from_state.in_channels
        states: list[Tensor] = []
        cell = steps.new_zeros(())
        for drive in self.from_input(steps).chunk(STEPS):
            total = drive + self.from_state(states[-1]) if states else drive
            gates, candidate = total.split([3 * filters, filters], dim=1)
            gates = gates.contiguous(memory_format=torch.channels_last)
            admit, keep, emit = gates.sigmoid().chunk(3, dim=1)
            cell = keep * cell + admit * candidate.relu()
            states.append(emit * cell)  # the cell is never negative, so it needs no second ReLU
        return torch.cat(states)


class Casu2Net(nn.Module):
    """Maps (window, channel, 125 samples) to a logit for each class."""

    def __init__(self, channels: int, classes: int, filters: int) -> None:
        super().__init__()
        self.branches = nn.ModuleList()
        features = []
        for layers in BRANCHES:
            branch, width, samples = nn.Sequential(), channels, STEP_SAMPLES
            for multiple, kernel in layers:
                branch.append(ConvLstm(width, multiple * filters, kernel))
                width, samples = multiple * filters, samples - kernel + 1
            self.branches.append(branch)
            features.append(width * samples)
        features.append(sum(features))
        self.before_dropout = nn.ModuleList(
            nn.Sequential(nn.BatchNorm1d(size), nn.Linear(size, HEAD_UNITS[0]), nn.ReLU())
            for size in features
        )
        self.after_dropout = nn.ModuleList(nn.Linear(*HEAD_UNITS) for _ in features)
        self.output = nn.Linear(len(features) * HEAD_UNITS[1], classes)

    def forward(self, windows: Tensor) -> Tensor:
        return self._classify(functional.dropout(self._hidden(windows), DROPOUT, self.training))

    @torch.inference_mode()
    def draws(self, windows: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
        """Log-probabilities as (draw, window, class), each draw with its own dropout.

        A draw is one thinned network, applied to every window. Only the heads are run again.
        """
        hidden = self._hidden(torch.from_numpy(windows))
        kept = rng.random((len(hidden), count, 1, HEAD_UNITS[0]), np.float32) >= DROPOUT
        masks = torch.from_numpy(kept) / (1 - DROPOUT)
        logits = [self._classify(hidden[:, None] * some) for some in masks.split(DRAWS_AT_ONCE, 1)]
        return torch.cat(logits).log_softmax(-1).numpy()

    def _hidden(self, windows: Tensor) -> Tensor:
        """What each head holds before its dropout, as (head, window, unit)."""
        steps = windows.unflatten(2, (STEPS, 1, STEP_SAMPLES)).movedim(2, 0).flatten(0, 1)
        steps = steps.contiguous(memory_format=torch.channels_last)  # a fifth faster on a CPU
        features = [branch(steps)[-len(windows) :].flatten(1) for branch in self.branches]
        features.append(torch.cat(features, dim=1))  # the first fusion
        return torch.stack([f(x) for f, x in zip(self.before_dropout, features, strict=True)])

    def _classify(self, hidden: Tensor) -> Tensor:
        heads = [f(x).relu() for f, x in zip(self.after_dropout, hidden, strict=True)]
        return self.output(torch.cat(heads, dim=-1))  # the second fusion
