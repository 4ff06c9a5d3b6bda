"""The data-sheet route and the step route, against a full calibration of the same oscilloscope."""

from scopedyn import characterise
from scopedyn.core.examples import examples_folder
from scopedyn.propagation.family import family_of
from tests.benchmarks.harness import report, seconds


def main():
    def run(name, **keys):
        family_of.cache_clear()
        return characterise(examples_folder() / "scope" / f"{name}.toml", **keys)

    full, sheet, narrowed, steps = seconds(
        lambda: run("scope", correlation="unknown", gaps=False),
        lambda: run("data_sheet"),
        lambda: run("data_sheet", rise_time="117 ps"),
        lambda: run("steps"),
    )
    report("data sheet: times a full calibration", sheet / full, at_most=2, note=f"{sheet:.2f} s")
    report("data sheet with a rise time of 0.35 / bandwidth: the same", narrowed / full, at_most=2)
    report("16 steps: the same", steps / full, note=f"{steps:.2f} s")
