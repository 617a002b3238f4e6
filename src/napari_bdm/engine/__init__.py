"""The birth-death-move loop: population, clock and recording."""
