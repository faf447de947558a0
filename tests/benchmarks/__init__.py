"""The benchmarks that `tests/benchmark.py` runs. `docs/benchmarks.md` describes them."""
