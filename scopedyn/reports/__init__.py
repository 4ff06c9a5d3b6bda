"""A result becomes one document, and the document becomes text, HTML, PDF or xlsx."""
