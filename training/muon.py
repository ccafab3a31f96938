"""Momentum, orthogonalised: Jordan and others, "Muon: an optimizer for hidden layers in neural networks" (2024)."""

import torch

_MOMENTUM = 0.93
_ITERATIONS = 5


class Muon(torch.optim.Optimizer):
    """For convolutions. Steps have the size that Adam's would, so that both take one learning rate."""

    def __init__(self, parameters: list[torch.Tensor], weight_decay: float) -> None:
        super().__init__(parameters, {"lr": 0.0, "weight_decay": weight_decay})

    @torch.no_grad()
    def step(self) -> None:
        group = self.param_groups[0]
        for weights in group["params"]:
            velocity = self.state[weights].setdefault("velocity", torch.zeros_like(weights))
            velocity.lerp_(weights.grad, 1 - _MOMENTUM)
            direction = _orthogonalised(weights.grad.lerp(velocity, _MOMENTUM).flatten(1))
            weights.mul_(1 - group["lr"] * group["weight_decay"])
            weights.sub_(direction.view(weights.shape), alpha=group["lr"] * 0.2 * direction.shape[1] ** 0.5)


def optimisers_of(model: torch.nn.Module) -> tuple[torch.optim.Optimizer, ...]:
    """Muon for its 3x3 kernels, and Adam for the rest."""
    kernels = [weights for weights in model.parameters() if weights.shape[2:] == (3, 3)]
    others = [weights for weights in model.parameters() if weights.shape[2:] != (3, 3)]
    return Muon(kernels, weight_decay=0.05), torch.optim.Adam(others, betas=(0.9, 0.98))


def _orthogonalised(matrix: torch.Tensor) -> torch.Tensor:
    matrix = matrix / (matrix.norm() + 1e-12)
    for _ in range(_ITERATIONS):
        gram = matrix @ matrix.T
        matrix = torch.addmm(matrix, torch.addmm(gram, gram, gram, beta=-4.775, alpha=2.0315), matrix, beta=3.4445)
    return matrix
