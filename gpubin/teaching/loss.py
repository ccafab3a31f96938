"""What the network for ink learns by."""

import functools

import numpy as np
import torch
from torch.nn import functional

from gpubin.lazy import cv2
from gpubin.methods.auto.network import CELL

_DAMPED_FROM = 0.5
_GAP_WEIGHT = 5.0
_INSIDE_WEIGHT = 0.8
# Shorter hairlines are mostly small print, which this would make fat.
_SHORTEST_RULE = 21


def labels_of(ink: np.ndarray, weight: np.ndarray, picture: np.ndarray) -> np.ndarray:
    """The planes that `loss_of` takes, from three in 0-1. `weight` is 0 where nobody knows what is ink."""
    ink, weight, picture = (np.asarray(plane, np.float32).clip(0, 1) for plane in (ink, weight, picture))
    # A lost stroke is worse than a speck. Only its inside weighs more, so that it grows no fatter.
    stressed = weight * (1 + np.float32(_INSIDE_WEIGHT) * (cv2.blur(ink, (3, 3)) > 0.9))
    return np.stack([ink, weight, stressed, picture])


def loss_of(heads: dict[str, torch.Tensor], labels: torch.Tensor) -> torch.Tensor:
    """Cross-entropy, and a soft F-measure per crop so that thin, sparse writing counts as much as bold."""
    logits, picture_logits = heads["ink"], heads["picture"]
    ink, weight, stressed, picture = labels.unbind(1)
    belief = logits.sigmoid() * weight
    overlap = (2 * (belief * ink).sum((1, 2)) + 200) / ((belief + ink * weight).sum((1, 2)) + 200)
    entropy = functools.partial(functional.binary_cross_entropy_with_logits, reduction="none")
    pictures = entropy(picture_logits, picture[:, CELL // 2 :: CELL, CELL // 2 :: CELL]).mean((1, 2))
    crops = entropy(logits, ink, stressed).mean((1, 2)) + 0.5 * (1 - overlap) + 0.35 * pictures
    crops = crops + _GAP_WEIGHT * _gaps(logits, (ink > 0.5) & (weight > 0.5))
    # Some examples are damaged past reading, or labelled wrongly. Undamped, those few would steer every step.
    return _DAMPED_FROM * torch.log1p(crops / _DAMPED_FROM).mean()


def _gaps(logits: torch.Tensor, ink: torch.Tensor) -> torch.Tensor:
    """Some pixel across a fine rule must be ink, whichever it is. Cross-entropy alone shares the belief between the two
    rows that the line may lie in, and then neither is kept."""
    total = logits.new_zeros(len(logits))
    for across, along in ((1, 2), (2, 1)):
        thin = ink & ~ink.roll(1, across) & ~ink.roll(-1, across)
        passed = thin.cumsum(along, dtype=torch.int16)
        half = _SHORTEST_RULE // 2
        rule = thin & (passed.roll(-half, along) - passed.roll(half + 1, along) > 0.65 * _SHORTEST_RULE)
        at = [index[:, None] for index in rule.nonzero().T]
        at[across] = (at[across] + torch.arange(-1, 2, device=logits.device)) % logits.shape[across]
        total = total.index_add(0, at[0][:, 0], functional.softplus(-logits[tuple(at)].amax(1)) / logits[0].numel())
    return total
