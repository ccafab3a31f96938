"""Teaching `auto` a collection: its examples, its lessons, and the test of what it learned. Only this needs PyTorch."""
