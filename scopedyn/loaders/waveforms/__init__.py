"""Oscilloscopes' files as waveforms. The format is told by a file's content, never by its name."""

from scopedyn.loaders.waveforms.formats import read_waveforms
from scopedyn.loaders.waveforms.selection import expand, pick_channel

__all__ = ["expand", "pick_channel", "read_waveforms"]
