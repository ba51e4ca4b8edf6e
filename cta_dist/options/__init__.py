"""The options of `solve` and `plan`, each declared once for Python, the command and experiments."""
