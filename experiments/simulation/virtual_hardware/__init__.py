"""A sound card and a screen with no hardware, for the demo, the tests and the benchmarks."""
