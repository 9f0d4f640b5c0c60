"""The analyzer node, which serves every protocol."""

__all__: list[str] = []
