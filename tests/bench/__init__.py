"""The benchmarks that tools/bench runs. docs/performance.md gives their methods."""
