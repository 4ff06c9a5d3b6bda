"""A generator's certificate."""
