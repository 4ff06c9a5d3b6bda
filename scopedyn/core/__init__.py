"""Value types, units and errors that every other package shares."""
