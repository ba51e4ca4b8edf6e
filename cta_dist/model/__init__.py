"""The problem: instances, rewards, available pairs, results and their verification."""

__all__: list[str] = []
