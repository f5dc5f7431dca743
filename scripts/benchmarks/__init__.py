"""The suites of scripts/bench. Each module has `main(argv) -> int`."""
