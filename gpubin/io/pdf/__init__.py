"""Reading and writing PDF."""
