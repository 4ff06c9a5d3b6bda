"""The calibration of a picoammeter."""
