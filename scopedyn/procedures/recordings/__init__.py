"""The metrics of recorded discharges."""
