"""The package's version, and that of its file formats."""

__version__ = "1.1.0"
FORMAT = 1
