"""A module for each page: what it shows, and the actions that are its own."""
