"""One module a job: each composes loaders and numerics, and returns a result."""
