"""The methods of `solve`, a file each. `options/methods.py` lists them."""
