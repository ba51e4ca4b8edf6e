"""`solve` and `evaluate`: from an instance and options to a result."""
