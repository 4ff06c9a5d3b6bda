"""The front end's Monte Carlo against the same loop inside one ngspice process."""

import shutil
import tempfile
from pathlib import Path

from scopedyn.core.examples import examples_folder
from scopedyn.loaders.front_end.netlist import read_netlist
from scopedyn.loaders.front_end.parts_list import read_parts
from tests.benchmarks.harness import SCOPEDYN, peak_mib, process, report, seconds

TRIALS, POINTS = 6_000, 200
NETLIST, PARTS = (examples_folder() / "front_end" / name for name in ("receiver.cir", "parts.csv"))


def ngspice_deck():
    """Return the example, flattened, with a loop that draws every part and sweeps the band.

    It leaves out ESR, ESL and temperature, and runs one choice of distributions where scopedyn runs three.
    """
    parts, _ = read_parts(PARTS, read_netlist(NETLIST))
    elements, draws = [], []
    for number, part in enumerate(parts):
        own, name = part.element, f"{part.element.kind}{number}"
        nodes = " ".join(node.replace(" ", "_") for node in own.nodes)
        elements.append(f"{name} {nodes} {own.value:g}")
        value = f"{name} gain" if own.kind in "EG" else name
        draws.append(f"alter {value} = {own.value:g} * (1 + {part.tolerance:g} * sunif(0))")
    loop = [
        f"repeat {TRIALS}",
        *draws,
        f"ac lin {POINTS} 150k 110Meg",
        "let gain = db(v(out))",
        "destroy all",
        "end",
    ]
    ports = ["Vs source 0 ac 2", "Rs source in 50", "Rload out 0 50"]
    return "\n".join(["front end", *elements, *ports, ".control", *loop, "quit", ".endc", ".end", ""])


def main():
    call = (
        f"from scopedyn.procedures.front_end.analysis import *; analyse_front_end({str(NETLIST)!r},"
        f" {str(PARTS)!r})"
    )
    report("6,000 trials, 21 parts, 200 frequencies: peak memory (MiB)", peak_mib(call), at_most=500)
    if not shutil.which("ngspice"):
        print("ngspice is not installed, so the comparison is left out")
        return
    with tempfile.TemporaryDirectory() as folder:
        deck = Path(folder, "loop.cir")
        deck.write_text(ngspice_deck(), "ascii")
        command = process(*SCOPEDYN, "frontend", NETLIST, "--parts", PARTS, "--json")
        ours, theirs = seconds(command, process("ngspice", "-b", deck), repeats=2)
    note = f"{ours:.2f} s against {theirs:.1f} s"
    report("the whole command (three such runs) / one run in ngspice", ours / theirs, at_most=1, note=note)
