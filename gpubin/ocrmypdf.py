"""The name by which OCRmyPDF loads our plug-in: `ocrmypdf --plugin gpubin.ocrmypdf`."""

from gpubin.integrations.ocrmypdf import add_options, check_options, filter_ocr_image

__all__ = ["add_options", "check_options", "filter_ocr_image"]
