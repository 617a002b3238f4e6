"""From real tracks and movies to a scenario."""
