"""The layouts: each turns one procedure's result into a document, and knows no format."""
