"""An oscilloscope's calibration data, their uncertainties, and the scope file."""
