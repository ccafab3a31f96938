"""Small convolutional networks: their file, and the two that every method may use on the host."""
