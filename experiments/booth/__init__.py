"""A booth with no hardware, for the demo, the tests and the benchmarks."""
