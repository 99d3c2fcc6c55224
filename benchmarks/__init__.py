"""Speed, measured against peers. Run `python -m benchmarks --help`."""
