"""The network in PyTorch, and its export to the arrays that gpubin loads."""

from pathlib import Path

import numpy as np
import torch
from torch import nn
from torch.nn import functional

from gpubin.methods.auto.evidence import CHANNELS

# Output channels of each 3x3 convolution, by level; a level has half the side of the one before.
DOWN = ((16,), (32,), (48, 48), (64, 64), (64, 64))
UP = ((16,), (32, 16), (32,), (48,))


def _stack(channels: int, widths: tuple[int, ...], normalise: bool) -> nn.Sequential:
    layers = []
    for width in widths:
        norm = nn.BatchNorm2d(width) if normalise else nn.Identity()
        layers.append(nn.Sequential(nn.Conv2d(channels, width, 3, padding=1, bias=not normalise), norm, nn.ReLU(True)))
        channels = width
    return nn.Sequential(*layers)


class Refiner(nn.Module):
    """A U-Net whose skips are sums. Normalisation is left out at full size, where it costs most."""

    def __init__(self) -> None:
        super().__init__()
        inputs = (CHANNELS, *(widths[-1] for widths in DOWN))
        self.down = nn.ModuleList(_stack(inputs[level], widths, level > 0) for level, widths in enumerate(DOWN))
        self.up = nn.ModuleList(_stack(DOWN[level][-1], widths, level > 0) for level, widths in enumerate(UP))
        self.head = nn.Conv2d(UP[0][-1], 1, 1)
        for stack in (self.down[0], self.up[0]):
            nn.init.kaiming_normal_(stack[0][0].weight, nonlinearity="relu")
        nn.init.constant_(self.head.bias, -2.0)

    def forward(self, x: torch.Tensor) -> torch.Tensor:
        skips = [self.down[0](x)]
        for stack in self.down[1:]:
            skips.append(stack(functional.max_pool2d(skips[-1], 2)))
        x = skips.pop()
        for stack in reversed(self.up):
            x = stack(skips.pop() + functional.interpolate(x, scale_factor=2))
        return self.head(x)[:, 0]


def export(model: Refiner, path: Path) -> None:
    """Fold the normalisation in, and save half floats; weights are (3, 3, inputs, outputs)."""
    model.eval()
    tensors = {"head.weight": model.head.weight.flatten(), "head.bias": model.head.bias}
    for side in ("down", "up"):
        for level, stack in enumerate(getattr(model, side)):
            for index, (conv, norm, _) in enumerate(stack):
                fused = nn.utils.fuse_conv_bn_eval(conv, norm) if isinstance(norm, nn.BatchNorm2d) else conv
                tensors[f"{side}{level}.{index}.weight"] = fused.weight.permute(2, 3, 1, 0)
                tensors[f"{side}{level}.{index}.bias"] = fused.bias
    np.savez_compressed(path, **{name: np.ascontiguousarray(t.detach().half().numpy()) for name, t in tensors.items()})
