"""The flags that describe an oscilloscope. Each is also a key of the scope file."""

from pathlib import Path
from typing import Annotated

from scopedyn.cli.common import Word, flag

FrequencyUnit = Annotated[Word, flag("UNIT", "Hz, kHz, MHz or GHz, for a gain table that names none.")]
GainColumn = Annotated[Word, flag("NAME", "The gain's column, by heading or number.")]
GainUnit = Annotated[Word, flag("UNIT", "linear, dB or percent, for a gain table that names none.")]
ReferenceFrequency = Annotated[Word, flag("HZ", "Divide the gain by its value at this frequency.")]
Sheet = Annotated[Word, flag("NAME", "The workbook's sheet that holds the gain.")]
Setting = Annotated[Word, flag("TEXT", 'The channel or range to take from a table, such as "CH1 1 V/div".')]
S11Unit = Annotated[Word, flag("UNIT", "dB, linear or VSWR, for an analyser's CSV that names none.")]
Port = Annotated[int | None, flag("N", "The oscilloscope's port in the S11 file, from 1.")]
Standard = Annotated[
    Word, flag("NAME", "The pulse and its metrics: a standard's name, or a file of your own.")
]
Voltage = Annotated[
    Word, flag("VOLTS", "The generator's setting; by default the standard's own, 4kV for a discharge.")
]
Pulse = Annotated[Path | None, flag("FILE", "A recorded or simulated pulse in place of the formula.")]
Phase = Annotated[Word, flag("KIND", "minimum, linear, measured or unknown; measured if the gain has one.")]
Source = Annotated[Word, flag("KIND", "current (the default) or matched.")]
Correlation = Annotated[
    Word,
    flag("KIND", "unknown (the default), stationary, independent, full, a length (500MHz), or a file."),
]
