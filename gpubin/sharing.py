"""The pages of several threads on one GPU."""

import threading
from typing import Any

from gpubin import backends, pipeline
from gpubin.backends import device_queue

TOO_LARGE = "the page does not fit in GPU memory, so it is done on the CPU"
_cards: dict[int, device_queue.DeviceQueue] = {}
_making = threading.Lock()


def on_gpu(
    image: Any, settings: pipeline.Settings, device: int = 0, processes: int = 1
) -> list[pipeline.PageResult] | None:
    """In turn with this process's other pages, on a device that so many processes share. None if it does not fit."""
    from gpubin.backends.cuda import devices

    devices.use(device)
    try:
        with _making:
            card = _cards[device] = _cards.get(device) or devices.card(processes)
        with device_queue.sharing(card):
            return pipeline.process(image, settings, backends.select("cuda"))
    except Exception as error:
        if not devices.is_out_of_memory(error):
            raise
    devices.release_memory()
    return None
