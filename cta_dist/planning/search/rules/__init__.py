"""A firm's rules as the search applies them, a module for each.

Kernels take `rules`, which is None for a day without any. Numba then drops each branch under
`if rules is not None`, so such a day neither compiles nor runs what is here.
"""
