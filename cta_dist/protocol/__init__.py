"""The token protocol: regions, the coordinator, agents, and the loop that drives them."""

__all__: list[str] = []
