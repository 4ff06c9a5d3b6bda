"""Thin commands. They import the numerics late, so that `--help` starts at once."""
