"""The track table and its descriptors."""
