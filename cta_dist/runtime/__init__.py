"""What every search runs on: a queue of restarts, tokens, checkpoints, signals, and the local engine."""
