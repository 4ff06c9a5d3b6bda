"""The report of `characterise`."""
