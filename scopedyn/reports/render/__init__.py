"""The renderers: each turns any document into one format, and knows no procedure."""
