"""The problem: instances, rewards and available pairs."""
