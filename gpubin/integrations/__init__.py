"""gpubin inside other programs: OCRmyPDF and OCR-D."""
