"""The token protocol: regions, their shards, the coordinator, and the engines that run them."""

__all__: list[str] = []
