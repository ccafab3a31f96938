"""Benchmarks. Each module is a command: `python -m bench.quality`, and so on. docs/benchmarks.md has the results."""
