"""Results and plans, as the API returns them and as tables."""
