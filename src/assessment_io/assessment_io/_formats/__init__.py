"""One module per text format, each with `claims(path)` and `read(paths, rate_hz)`."""

RATE_RANGE_HZ = (2.0, 20_000.0)
