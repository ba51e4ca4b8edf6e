"""The problem as a mixed-integer program, and HiGHS to solve it."""

__all__: list[str] = []
