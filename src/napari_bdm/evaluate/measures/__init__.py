"""The measures, and the matching that they share."""
