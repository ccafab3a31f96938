"""The public functions. Those for many pages import what is heavy when they are called."""
