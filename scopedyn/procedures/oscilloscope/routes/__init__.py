"""The ways to know an oscilloscope: by its data sheet, by a certificate, or by recorded steps."""
