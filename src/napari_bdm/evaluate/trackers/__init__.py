"""Trackers: the built-in ones, and how any other is called."""
