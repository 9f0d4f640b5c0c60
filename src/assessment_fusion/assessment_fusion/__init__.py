"""The filter and skeleton nodes."""

__all__: list[str] = []
