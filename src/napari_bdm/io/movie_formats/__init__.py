"""One module for each format that a movie is written in."""
