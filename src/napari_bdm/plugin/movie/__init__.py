"""The movie that the Calibrate and Track tabs share."""
