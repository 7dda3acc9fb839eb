"""Samples in, setpoints out, with no I/O and no clock. The daemon, `replay` and the tests all drive it."""
