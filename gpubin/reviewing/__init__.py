"""Finding the bad pages of a run, and mending them."""
