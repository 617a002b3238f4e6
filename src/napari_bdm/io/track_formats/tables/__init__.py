"""Tracks in a table of any program: its header, its columns and their conventions."""
