"""The one table reader, under every CSV, text and xlsx input."""
