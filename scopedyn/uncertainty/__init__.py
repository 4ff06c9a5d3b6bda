"""Budgets, Monte Carlo and conformity after the GUM. Knows nothing of ESD."""
