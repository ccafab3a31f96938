"""The reports of `compare` and `review`: each is one HTML file that needs no network."""
