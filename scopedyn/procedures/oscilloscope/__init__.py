"""An oscilloscope, from its calibration data to its rows in a budget."""
