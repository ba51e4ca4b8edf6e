"""The JSON of a result, with no object made for a member."""
