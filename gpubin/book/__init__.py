"""`gpubin book`: what a page of it is made of, and what makes the whole a PDF/A."""
