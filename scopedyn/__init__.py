"""Uncertainty of ESD pulse measurements from an oscilloscope's calibration data."""
