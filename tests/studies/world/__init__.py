"""A simulated world whose truth is known. Nothing in this package imports scopedyn.

The ranges are engineering judgement, not a survey. Everything is drawn from a case's number alone.
"""
