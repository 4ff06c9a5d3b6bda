"""A pulse through the measuring chain, and the uncertainty that it picks up there."""
