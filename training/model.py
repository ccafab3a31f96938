"""The network in PyTorch, and its export to the arrays that gpubin loads."""

from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np
import torch
from torch import nn
from torch.nn import functional

from gpubin.backends.interface import CHANNEL_GROUP, FEATURES

# Output channels of each 3x3 convolution, by level. Level 0 has half the page's side, and each next one half again.
DOWN = ((32, 32), (48, 48), (64, 64), (80, 80), (80, 80))
UP = ((16, 16), (32,), (48, 48), (64, 64))
PICTURE_LEVEL = 2


def _stack(channels: int, widths: tuple[int, ...]) -> nn.Sequential:
    layers = []
    for width in widths:
        conv = nn.Conv2d(channels, width, 3, padding=1)
        nn.init.kaiming_normal_(conv.weight, nonlinearity="linear")
        nn.init.zeros_(conv.bias)
        layers.append(nn.Sequential(conv, nn.ReLU(True)))
        channels = width
    return nn.Sequential(*layers)


class Network(nn.Module):
    """A U-Net whose skips are sums. It gives the log-odds of ink for each pixel, and of a picture for each cell."""

    def __init__(self) -> None:
        super().__init__()
        inputs = (FEATURES, *(widths[-1] for widths in DOWN))
        self.down = nn.ModuleList(_stack(inputs[level], widths) for level, widths in enumerate(DOWN))
        self.up = nn.ModuleList(_stack(DOWN[level][-1], widths) for level, widths in enumerate(UP))
        self.picture = _stack(UP[PICTURE_LEVEL][-1], (CHANNEL_GROUP,))
        self.heads = nn.ModuleDict({"ink": nn.Conv2d(CHANNEL_GROUP, 4, 1), "picture": nn.Conv2d(CHANNEL_GROUP, 1, 1)})
        for head in self.heads.values():
            nn.init.constant_(head.bias, -2.0)

    def forward(self, x: torch.Tensor) -> tuple[torch.Tensor, torch.Tensor]:
        skips = [self.down[0](x)]
        for stack in self.down[1:]:
            skips.append(stack(functional.max_pool2d(skips[-1], 2)))
        x = skips.pop()
        for level in reversed(range(len(UP))):
            x = self.up[level](skips.pop() + functional.interpolate(x, scale_factor=2))
            if level == PICTURE_LEVEL:
                picture = self.heads["picture"](self.picture(x))
        return functional.pixel_shuffle(self.heads["ink"](x), 2)[:, 0], picture[:, 0]


def _layers(model: Network) -> Iterator[tuple[str, nn.Conv2d]]:
    stacks = {f"{side}{level}": stack for side in ("down", "up") for level, stack in enumerate(getattr(model, side))}
    for name, stack in (stacks | {"picture": model.picture}).items():
        for index, (conv, _) in enumerate(stack):
            yield f"{name}.{index}", conv


@torch.no_grad()
def load(model: Network, path: Path) -> None:
    """From what `export` wrote. Channels that the file lacks start with no say in the others."""
    with np.load(path, allow_pickle=False) as arrays:
        tensors = {name: torch.from_numpy(arrays[name]).float() for name in arrays.files}
    for name, conv in _layers(model):
        known = tensors[f"{name}.weight"].permute(3, 2, 0, 1)
        outputs, inputs = known.shape[:2]
        conv.weight[:outputs] = 0
        conv.weight[:outputs, :inputs], conv.bias[:outputs] = known, tensors[f"{name}.bias"]
    for name, head in model.heads.items():
        head.weight.copy_(tensors[f"head.{name}"][:, :-1, None, None])
        head.bias.copy_(tensors[f"head.{name}"][:, -1])


def export(model: Network, path: Path) -> None:
    save(_layers(model), {f"head.{name}": head for name, head in model.heads.items()}, path)


def save(layers: Iterable[tuple[str, nn.Conv2d]], heads: dict[str, nn.Conv2d], path: Path) -> None:
    """Half floats. Weights are (3, 3, inputs, outputs), and a head's (outputs, inputs)."""
    tensors = {}
    for name, conv in layers:
        tensors |= {f"{name}.weight": conv.weight.permute(2, 3, 1, 0), f"{name}.bias": conv.bias}
    for name, head in heads.items():
        tensors[name] = torch.cat([head.weight.flatten(1), head.bias[:, None]], 1)
    np.savez_compressed(path, **{name: np.ascontiguousarray(t.detach().half().numpy()) for name, t in tensors.items()})
