"""Standards' files: those that come with the package, and a laboratory's own."""
