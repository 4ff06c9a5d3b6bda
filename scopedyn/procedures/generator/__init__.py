"""The calibration of an ESD generator."""
