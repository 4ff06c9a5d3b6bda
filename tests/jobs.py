"""Generators' jobs on shots whose true values are known."""

import io
from functools import cache

import numpy as np

from tests.oracles import formula

PEAK = 14.921293
HEAD = 'standard = "iec61000-4-2:2008"\ntransfer_impedance = "0.2 ohm"\n'
WHOLE = HEAD + 'transfer_impedance_uncertainty = "1 % k=2"\n'
BUDGETS = "[budgets]\n" + "".join(f'{name} = "rows.csv"\n' for name in ("rise_time", "peak", "i30", "i60"))
ROWS = "source,value,unit,distribution,k\nOscilloscope,2,%,normal,2\n"
DETAILS = """
[certificate]
id = "K-7"
received = 2026-02-27
calibrated = 2026-03-01
issued = 2026-03-02
country = "de"
authorised_by = "Head of laboratory"
traceability = "To the SI"
[lab]
name = "Laboratory"
address = "Street 1"
[customer]
name = "Customer"
address = "Street 2"
[item]
manufacturer = "Maker"
model = "Model"
serial = 7
[conditions]
temperature = "(23 ± 1) °C"
humidity = "dry"
[[equipment]]
name = "Scope"
serial = "1"
certificate = "2"
"""


def as_csv(time, volts):
    stream = io.StringIO()
    np.savetxt(stream, np.column_stack([time, volts]), "%.8g", ",", header="time (s),CH1 (V)", comments="")
    return stream.getvalue()


@cache
def shot(amperes, ohms=0.2):
    time = np.arange(-200, 1400) / 20e9
    return as_csv(time, ohms * amperes / PEAK * formula(time))


def level(folder, voltage, peaks, more="", ohms=0.2):
    """Write shots with these peaks, and return the level that lists them."""
    name = f"{voltage.replace(' ', '')}_{peaks[0]}"
    (folder / name).mkdir(exist_ok=True)
    for number, peak in enumerate(peaks, 1):
        (folder / name / f"shot{number}.csv").write_text(shot(peak, ohms), encoding="utf-8")
    return f'[[levels]]\nvoltage = "{voltage}"\nshots = "{name}"\n{more}\n'


def job(folder, *parts, name="job.toml"):
    (folder / "rows.csv").write_text(ROWS, encoding="utf-8")
    (folder / name).write_text("".join(parts), encoding="utf-8")
    return folder / name


def adjustment(folder, details=DETAILS):
    """A generator that was found too low at +4 kV, with all that a job can hold."""
    found, left = (
        'stage = "as found"\nmeasured_voltage = "3.3 kV"',
        'stage = "As Left"\nmeasured_voltage = 4030',
    )
    return job(
        folder,
        WHOLE + 'measured_voltage_uncertainty = "0.5 % k=2"\n' + BUDGETS + '[cmc]\npeak = "4 %"\n' + details,
        level(folder, "4 kV", [12.0, 12.02, 11.98], found),
        level(
            folder,
            "4 kV",
            [15.1, 15.12, 15.08, 19],
            left + '\nset_aside = { "shot4.csv" = "The tip slipped." }',
        ),
        level(folder, "-2 kV", [-7.5, -7.51, -7.49], 'transfer_impedance = "0.1 ohm"', 0.1),
        '[[levels]]\nvoltage = "15 kV"\nstage = "as left"\nmeasured_voltage = ["15.1 kV", "15.12 kV"]\n',
    )
