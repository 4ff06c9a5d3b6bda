"""Netlists and their tables of parts."""
