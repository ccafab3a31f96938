"""For our own processes only: the command and its workers."""

import logging
import warnings


def libraries() -> None:
    """Pillow and tifffile remark on damage and carry on. What matters of that, our readers raise."""
    warnings.filterwarnings("ignore", module=r"PIL\.")
    logging.getLogger("tifffile").setLevel(logging.CRITICAL)
