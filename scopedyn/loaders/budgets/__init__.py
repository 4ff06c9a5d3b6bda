"""Budgets as tables and as TOML."""
