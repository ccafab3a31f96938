"""A U-Net whose skips are sums, from the widths in the recipe."""

import numpy as np
from numpy.random import Generator

from gpubin.backends.interface import CHANNEL_GROUP, FEATURES
from gpubin.networks.model import INPUT, Layer, Model


def first_model(rng: Generator, inputs: str, part: dict) -> Model:
    """With random weights."""
    return _u_net(rng, inputs, part["down"], part["up"], part["heads"])


def _u_net(rng: Generator, inputs: str, down: list[list[int]], up: list[list[int]], heads: dict[str, dict]) -> Model:
    """`down` and `up` have the widths of each level's layers. A head has a layer of its own after those of its `level`,
    and makes `side` by `side` pixels of each cell."""
    layers, arrays, widths = [], {}, {INPUT: FEATURES}

    def stack(name: str, reads: str, sizes: list[int], **first: bool | str | None) -> str:
        for index, width in enumerate(sizes):
            layer = Layer(f"{name}.{index}", reads, **({} if index else first))
            arrays[f"{layer.name}.weight"] = rng.normal(0, (9 * widths[reads]) ** -0.5, (3, 3, widths[reads], width))
            arrays[f"{layer.name}.bias"], widths[layer.name], reads = np.zeros(width), width, layer.name
            layers.append(layer)
        return reads

    skips = [INPUT]
    for level, sizes in enumerate(down):
        skips.append(stack(f"down{level}", skips[-1], sizes, pool=level > 0))
    last = skips.pop()
    for level in reversed(range(len(up))):
        last = stack(f"up{level}", skips.pop(), up[level], adds=last)
        for name, head in heads.items():
            if head["level"] == level:
                # The last layer of all can be a head's own.
                if not head.get("shares_layer"):
                    stack(name, last, [CHANNEL_GROUP])
                layers[-1] = layers[-1]._replace(head=name)
                # Unless it starts at its usual odds, the first steps kill all the channels for the rare answer.
                row = [*np.resize([0.15, -0.15], CHANNEL_GROUP), head.get("log_odds", 0)]
                arrays[f"head.{name}"] = np.tile(row, (head["side"] ** 2, 1))
                if head.get("classes"):  # Its rows answer different questions, so they must start apart.
                    arrays[f"head.{name}"][:, :-1] = rng.normal(0, 0.4, (head["side"] ** 2, CHANNEL_GROUP))
    return Model(inputs, tuple(layers), arrays, {})
