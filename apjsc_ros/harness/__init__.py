"""Starts and confines nodes for the demo, the tests and the benchmarks."""
