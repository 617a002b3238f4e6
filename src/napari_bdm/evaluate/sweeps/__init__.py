"""Studies of trackers over scenario values and seeds."""
