"""`auto`'s network on one core, beside ONNX Runtime with the same weights, as floats and as 8-bit numbers.

It needs the packages onnx and onnxruntime, which nothing else does.
"""

import tempfile
from pathlib import Path

import numpy as np
import onnxruntime
import torch
from onnxruntime import quantization

from bench.common import machine, print_table, seconds
from bench.pages import whole_pages
from gpubin.backends import cpu, threads
from gpubin.methods.auto.evidence import Evidence
from gpubin.methods.auto.network import model_at
from gpubin.networks import model as network
from gpubin.steps.page import Page
from gpubin.teaching.network import Network


class Calibration(quantization.CalibrationDataReader):
    def __init__(self, features: np.ndarray) -> None:
        self.left = [{"features": features}]

    def get_next(self) -> dict | None:
        return self.left.pop() if self.left else None


class Ink(Network):
    def forward(self, features: torch.Tensor) -> tuple[torch.Tensor, ...]:
        heads = super().forward(features)
        return heads["ink"], heads["picture"]


def session(path: Path) -> onnxruntime.InferenceSession:
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = 1
    return onnxruntime.InferenceSession(path, options)


if __name__ == "__main__":
    print(machine())
    model, grey = model_at(""), next(page for page in whole_pages() if "nubis" in page.name).pixels("L")
    features = Evidence.gather(cpu, Page(grey)).features(cpu, 0, 0, 768, 512)
    given = np.ascontiguousarray(features[None].transpose(0, 3, 1, 2))
    with tempfile.TemporaryDirectory() as folder, threads.limited_to(1), torch.no_grad():
        floats, small = Path(folder, "floats.onnx"), Path(folder, "bytes.onnx")
        torch.set_num_threads(1)
        torch.onnx.export(Ink(model), (torch.from_numpy(given),), floats, input_names=["features"], dynamo=False)
        unsigned = quantization.QuantType.QUInt8
        quantization.quantize_static(
            floats, small, Calibration(given), per_channel=True, activation_type=unsigned, reduce_range=True
        )
        halved = Ink(model).bfloat16()
        works = {
            "ours": lambda _: network.run(cpu, model, features)["ink"] >= network.EVEN,
            "ONNX Runtime": lambda _, own=session(floats): own.run(None, {"features": given})[0][0] >= 0,  # noqa: B008
            "ONNX Runtime, 8 bits": lambda _, own=session(small): own.run(None, {"features": given})[0][0] >= 0,  # noqa: B008
            "PyTorch, bfloat16": lambda _: halved(torch.from_numpy(given).bfloat16())[0][0].float().numpy() >= 0,
        }
        ours = works["ours"](0)
        times = {name: seconds(work, [0], 3) for name, work in works.items()}
        print_table(
            ["network", "time over ours", "% of the ink that differs"],
            (
                [name, f"{times[name] / times['ours']:.2f}", f"{100 * (work(0) != ours).sum() / ours.sum():.2f}"]
                for name, work in works.items()
            ),
        )
