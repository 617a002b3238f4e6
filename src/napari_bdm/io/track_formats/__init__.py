"""One module for each format of track files, and what their readers share."""
