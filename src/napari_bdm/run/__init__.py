"""A simulated run: its tables, its lazy movies and its folder."""
