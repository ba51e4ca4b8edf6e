"""The distributed game: regions, their shards, and the coordinator that grants the tokens."""
