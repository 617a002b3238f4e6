"""What can be simulated: cell, regions, distributions, motions and jump rules."""
