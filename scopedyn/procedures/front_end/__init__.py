"""The tolerances of a receiver's front end."""
