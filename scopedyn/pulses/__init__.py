"""The ESD current, its metrics and its limits."""
