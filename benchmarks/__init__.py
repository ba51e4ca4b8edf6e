"""Benchmarks. Run each from the top of the project, as `python -m benchmarks.NAME`."""
