"""Any `Model` in PyTorch, so that it can learn."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
import torch
from torch import nn
from torch.nn import functional

from gpubin.networks.model import INPUT, Model


class Network(nn.Module):
    """It gives each head's log-odds, as (batch, rows, columns)."""

    def __init__(self, model: Model) -> None:
        super().__init__()
        self.model = model
        tensors = {name: torch.from_numpy(array.astype(np.float32)) for name, array in model.arrays.items()}
        # Kernels are stored as the backends take them, and here are (outputs, inputs, 3, 3).
        kernels = {name: each.permute(3, 2, 0, 1) for name, each in tensors.items() if each.ndim == 4}
        tensors |= {name: each.contiguous(memory_format=torch.channels_last) for name, each in kernels.items()}
        self.tensors = nn.ParameterList(tensors.values())

    def forward(self, features: torch.Tensor) -> dict[str, torch.Tensor]:
        tensors = dict(zip(self.model.arrays, self.tensors, strict=True))
        outputs, heads = {INPUT: features}, {}
        for name, reads, pool, adds, head in self.model.layers:
            x = functional.max_pool2d(outputs[reads], 2) if pool else outputs[reads]
            if adds:
                x = x + functional.interpolate(outputs[adds], scale_factor=2)
            x = outputs[name] = functional.conv2d(x, tensors[f"{name}.weight"], tensors[f"{name}.bias"], 1, 1).relu_()
            if head:
                rows = tensors[f"head.{head}"]
                x = functional.conv2d(x, rows[:, :-1, None, None], rows[:, -1])
                heads[head] = functional.pixel_shuffle(x, math.isqrt(len(rows)))[:, 0]
        return heads

    def exported(self, history: dict[str, Any]) -> Model:
        tensors = (each.permute(2, 3, 1, 0) if each.ndim == 4 else each for each in self.tensors)
        arrays = (np.ascontiguousarray(each.detach().cpu().half().numpy()) for each in tensors)
        return replace(self.model, arrays=dict(zip(self.model.arrays, arrays, strict=True)), history=history)
