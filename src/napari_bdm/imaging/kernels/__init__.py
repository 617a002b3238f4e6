"""Compiled loops. They import numba, so each is imported only where it is first called."""
