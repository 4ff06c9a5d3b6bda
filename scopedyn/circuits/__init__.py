"""Nodal analysis of a linear front end, and what its parts do to it."""
