"""Ray actors and the Ray engine for cta-dist."""
