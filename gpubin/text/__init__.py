"""A page's words: read by Tesseract, or taken from its input or from files; and written for search and delivery."""
