"""Searching the settings of trackers on simulated movies."""
