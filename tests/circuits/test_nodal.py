import subprocess
from itertools import combinations, pairwise

import numpy as np
import pytest

from scopedyn.circuits.circuit import Part
from scopedyn.circuits.nodal import Network
from scopedyn.core.errors import InputError
from scopedyn.loaders.front_end.netlist import read_netlist
from scopedyn.loaders.front_end.parts_list import read_parts

SOURCES = """* Every controlled source, within nested subcircuits
.subckt inner p q
Vs p m 0
R1 m 0 75
F1 0 n Vs 2.5
R2 n 0 33
C1 n 0 47p
H1 h 0 Vs 20
E1 e h n 0 -1.5
L1 e q 22n
.ends
.subckt outer p q
X1 p m inner
R1 m 0 1k
G1 q 0 m 0 20m
R2 q p 4.7k
.ends
X1 in a outer
R1 a 0 100
X2 a out outer
.end
"""


def network_of(path, frequencies, parts=None):
    circuit = read_netlist(path)
    bought = (
        read_parts(parts, circuit)[0] if parts else [Part(own) for own in circuit.elements if own.kind != "V"]
    )
    return Network(circuit, bought, np.array(frequencies, dtype=float), np.ones(len(bought)))


def ngspice(program, folder, netlist, drive="in", load="out"):
    """Return frequencies from 10 kHz to 1 GHz, and the voltages at both ports for an incident wave of 1 V."""
    ports = f"Vdrive drive 0 dc 0 ac 2\nRdrive drive {drive} 50\nRload {load} 0 50\n"
    control = (
        f".control\nset numdgt=15\nac dec 40 10k 1G\nwrdata out.txt v({drive}) v({load})\nquit\n.endc\n.end\n"
    )
    body = "".join(line for line in netlist.splitlines(True) if line.split()[:1] not in ([".end"], [".ac"]))
    (folder / "deck.cir").write_text(body + ports + control, "ascii")
    subprocess.run(
        [program("ngspice"), "-b", "deck.cir"], cwd=folder, check=True, capture_output=True, timeout=60
    )
    data = np.loadtxt(folder / "out.txt")
    return data[:, 0], data[:, 1] + 1j * data[:, 2], data[:, 4] + 1j * data[:, 5]


def with_parasitics(netlist, table):
    """Return the example's text with its table's ESR and ESL written out as elements."""
    rows = {cells[0]: cells for cells in (line.split(",") for line in table.splitlines())}
    lines, instance = [], ""
    for line in netlist.splitlines():
        name, *rest = line.split() or [""]
        if name == ".subckt":
            instance = {"highpass": "Xhp", "lowpass": "Xlp"}.get(rest[0], "")
        if cells := rows.get(f"{instance}.{name}"):
            line = f"{name} {rest[0]} {name}a {rest[2]}\n"
            line += f"R{name} {name}a {name + 'b' if cells[5] else rest[1]} {cells[4]}"
            line += f"\nL{name} {name}b {rest[1]} {cells[5]}n" * bool(cells[5])
        lines.append(line + "\n")
    return "".join(lines)


def test_the_example_agrees_with_ngspice_across_the_band(program, measurements, tmp_path):
    netlist, parts = (measurements / "front_end" / name for name in ("receiver.cir", "parts.csv"))
    frequencies, _, passed = ngspice(
        program, tmp_path, with_parasitics(netlist.read_text("ascii"), parts.read_text("ascii"))
    )
    network, known = network_of(netlist, frequencies, parts), -20 * np.log10(abs(passed))
    assert network.nominal_db == pytest.approx(known, abs=1e-8)
    assert network.attenuation_db(np.ones((21, 1)))[:, 0] == pytest.approx(known, abs=1e-8)


def test_all_four_s_parameters_with_every_source_agree_with_ngspice(program, write, tmp_path):
    frequencies, at_input, forward = ngspice(program, tmp_path, SOURCES)
    _, at_output, backward = ngspice(program, tmp_path, SOURCES, "out", "in")
    known = np.array([[at_input - 1, backward], [forward, at_output - 1]]).transpose(2, 0, 1)
    assert network_of(write("n.cir", SOURCES), frequencies).scattering == pytest.approx(known, abs=1e-11)


@pytest.mark.parametrize("seed", range(12))
def test_the_fast_elimination_of_trials_agrees_with_lapack_on_random_meshes(write, seed):
    draw, nodes = np.random.default_rng(seed), ["in", *"abcdef", "out", "0"]
    links = [*pairwise(nodes), *(draw.choice(nodes, 2, replace=False) for _ in range(8))]
    kinds = {"R": 50, "L": 1e-7, "C": 1e-10}
    lines = [
        f"{kind}{i} {a} {b} {kinds[kind] * 10 ** draw.uniform(-2, 2)}"
        for i, ((a, b), kind) in enumerate(zip(links, draw.choice(list(kinds), 16), strict=True))
    ]
    path = write("n.cir", "\n".join(["*", *lines, "E1 g 0 a b 3", "R99 g c 100"]))
    network, factors = network_of(path, np.geomspace(1e5, 1e9, 30)), draw.uniform(0.8, 1.2, (18, 3))
    for trial, found in zip(factors.T, network.attenuation_db(factors).T, strict=True):
        assert found == pytest.approx(
            Network(network.circuit, network.parts, network.frequencies, trial).nominal_db, abs=1e-6
        )


def test_a_pivot_that_vanishes_at_resonance_does_no_harm(write):
    frequencies = [1 / (2 * np.pi), *np.geomspace(0.01, 10, 40)]
    network = network_of(write("n.cir", "*\nL1 in a 1\nC1 a out 1"), frequencies)
    assert network.attenuation_db(np.ones((2, 2)))[0] == pytest.approx([0, 0], abs=1e-12)
    assert network.attenuation_db(np.array([[101.0], [1.0]]))[0] == pytest.approx(10 * np.log10(2))


def test_a_circuit_too_dense_for_the_elimination_is_solved_all_the_same(write):
    nodes = ["in", "out", *(f"n{i}" for i in range(42))]
    lines = [f"R{i} {a} {b} 2200" for i, (a, b) in enumerate(combinations(nodes, 2))]
    network = network_of(write("n.cir", "\n".join(["*", *lines])), [1e6, 2e6])
    # Between two of n nodes that are all joined by R, the resistance is 2 R / n.
    found = network.attenuation_db(np.ones((len(lines), 1)) * [1, 2, 9])
    assert found == pytest.approx(20 * np.log10([[2, 3, 10]] * 2))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("R1 in 0 50\nR2 out 0 50", "no signal"),
        ("R1 in 0 50\nE1 out 0 in 0 1\nE2 out 0 in 0 2", "no single solution"),
        ("R1 in a 1e-15\nR2 a out 1e6", "rounding"),
        (
            "R0 in n0 1\n" + "".join(f"R{i + 1} n{i} n{i + 1} 1\n" for i in range(250)) + "Rz n250 out 1",
            "limit of 200",
        ),
    ],
    ids=["open", "loop", "scales", "size"],
)
def test_a_circuit_without_a_sound_answer_is_refused(write, text, cause):
    with pytest.raises(InputError, match=cause):
        network_of(write("n.cir", f"*\n{text}"), [1e6])
