"""Measures, tracker adapters and comparisons."""
