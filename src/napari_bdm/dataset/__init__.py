"""Many varied movies, on disk or on demand."""
