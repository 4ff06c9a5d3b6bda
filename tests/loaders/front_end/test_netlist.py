import contextlib
import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from scopedyn.core.errors import InputError
from scopedyn.loaders.front_end.netlist import read_netlist
from scopedyn.loaders.front_end.netlist_lines import spice_number
from scopedyn.loaders.vocabulary import vocabulary
from tests.circuits.test_nodal import network_of


def test_suffixes_are_spices():
    words = {
        "1Meg": 1e6,
        "1M": 1e-3,
        "2.2uF": 2.2e-6,
        "2.2µH": 2.2e-6,
        "1e-3k": 1,
        "50Ω": 50,
        "1F": 1e-15,
        "1farad": 1e-15,
        "1nFarad": 1e-9,
        "4R7": 4.7,
        ".5G": 5e8,
    }
    assert {word: spice_number(word) for word in words} == words


def test_titles_comments_continuations_and_letter_case(write):
    text = "Low pass filter 2\nr1 IN ; a comment\n* another\n+ Out 50 $ one more\n"
    text += "C1 out GND 1p ic=0\n.AC dec 10 1k 1meg\n.END"
    circuit = read_netlist(write("n.cir", text))
    assert [(own.name, own.nodes, own.value) for own in circuit.elements] == [
        ("r1", ("in", "out"), 50),
        ("C1", ("out", "0"), 1e-12),
    ]
    assert (circuit.sweep, circuit.origin.warnings) == ((1e3, 1e6), ())


@pytest.mark.parametrize("first", ["R1 in 0 50", "Rin in 0 50"])
def test_an_element_on_the_first_line_is_not_lost_as_a_title(write, first):
    assert len(read_netlist(write("n.cir", f"{first}\nR2 in out 50")).elements) == 2


def test_a_control_block_is_never_run(write, tmp_path):
    path = write(
        "n.cir", f"*\nR1 in out 1M\n.control\nshell touch {tmp_path / 'ran'}\n.endc\n.end\nR2 in 0 1"
    )
    warnings = " ".join(read_netlist(path).origin.warnings)
    assert all(words in warnings for words in ("never run", "milliohms", "follow .end"))
    assert not (tmp_path / "ran").exists()


BOMB = "".join(
    f".subckt s{i} p q\nX1 p q s{i + 1}\nX2 p q s{i + 1}\nX3 p q s{i + 1}\n.ends\n" for i in range(18)
)


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        ("C1 out typo 1p", 3, '"typo" of C1 floats'),
        ("R2 a b 1\nR3 a b 1", 3, "no path"),
        ("G1 a 0 in 0 1\nE1 out 0 a 0 1", 3, "no path"),
        ("D1 in out diode", 3, "not a supported element"),
        ("V1 in 0 ac 1", 3, "source of its own"),
        ("V1 in 0 ac", 3, "source of its own"),
        (".options reltol=1m cshunt=10p", 3, "adds a part to every node"),
        (".options temp=50", 3, "sets a temperature"),
        ("C1 out 0 1n Rpar=1k", 3, "parameter .Rpar. of C1"),
        ("X1 in out a r=5", 3, "passes parameters"),
        (".include other.cir", 3, "not supported"),
        (".control\nshell ls", 3, "never ends"),
        ("R2 in 0 4,7k", 3, "not a usable value"),
        ("R2 in 0 {r}", 3, "not a usable value"),
        ("R2 in 0 50 m=2", 3, "parameter .m. of R2 is not read"),
        ("R2 in 0 0", 3, "above zero"),
        ("R2 in IN 50", 3, "one node"),
        ("r1 in 0 50", 3, "twice"),
        ("F1 out 0 V9 2", 3, "no V element"),
        ("X1 in out pad", 3, "not a subcircuit"),
        ("X1 in a\n.subckt a p q\n.ends", 3, "1 nodes"),
        (".subckt a p q\nR1 p q 1", 3, "never ends"),
        ("X1 in out a\n.subckt a p q\nX1 p q b\n.ends\n.subckt b p q\nX1 p q A\n.ends", 8, "a > b > a"),
        pytest.param(f"X1 in out s0\n{BOMB}.subckt s18 p q\n.ends", None, "limit of 1,000", id="expansion"),
    ],
)
def test_a_bad_netlist_is_refused_at_its_line(write, text, line, cause):
    with pytest.raises(InputError, match=cause) as refusal:
        read_netlist(write("n.cir", f"* title\nR1 in out 50\n{text}"))
    assert refusal.value.line == line if line else refusal.value.line > 3


def test_ports_may_have_other_names(write):
    path = write("n.cir", "*\nR1 A B 50")
    assert read_netlist(path, ("a", "B")).ports == ("a", "b")
    with pytest.raises(InputError, match=r"--input-node.*nodes are: a, b"):
        read_netlist(path)


def attenuation(path, frequency):
    return network_of(path, [frequency]).nominal_db[0]


@pytest.mark.parametrize(("node", "declared"), [("$G_ref", ""), ("ref", ".global REF")])
def test_a_global_node_reaches_into_subcircuits(write, node, declared):
    text = f"*\n{declared}\nX1 in out pad\nR3 {node} 0 10\n"
    text += f".subckt pad p q\nR1 p {node} 100\nR2 {node} q 100\n.ends"
    # A tee of 100, 10 and 100 ohms: S21 = 2 * 50 * 10 / (150 * 150 + 2 * 150 * 10).
    assert attenuation(write("n.cir", text), 1e6) == pytest.approx(20 * math.log10(25.5))


def test_kicads_labels_are_the_ports(write):
    path = write("n.cir", ".title KiCad schematic\nR1 /in /out 100\nR2 /out GND 100\nC1 /out GND 1n\n.end")
    assert attenuation(path, 1e6) == pytest.approx(8.91, abs=0.005)


def test_ltspices_ratings_change_nothing_and_its_parasitics_count(write):
    text = (
        '*\nR1 in out 100 tol=1 pwr=0.1\nC1 out 0 1n V=50 Rser = 0.1 Lser=1n Rpar=0 mfg="A maker"\n.backanno'
    )
    circuit = read_netlist(write("n.cir", text))
    assert [(own.value, own.esr, own.esl) for own in circuit.elements] == [(100, 0, 0), (1e-9, 0.1, 1e-9)]
    assert not circuit.origin.warnings


@pytest.mark.parametrize("line", ["C1 out 0 1farad", ".ac dec 10 1MHz 100MHz"])
def test_a_suffix_that_people_mean_otherwise_is_warned_of(write, line):
    assert read_netlist(write("n.cir", f"*\nR1 in out 50\n{line}")).origin.warnings[0].code == "spice_suffix"


def test_a_faulty_element_on_the_first_line_is_no_title(write):
    with pytest.raises(InputError, match="not a usable value"):
        read_netlist(write("n.cir", "Rin in 0 4,7k\nR2 in out 50"))


def test_a_schematic_is_named(write):
    with pytest.raises(InputError, match=r"LTspice schematic.*\n.*SPICE Netlist"):
        read_netlist(write("n.asc", "Version 4\nSHEET 1 880 680\nWIRE 96 80 32 80"))


@given(
    name=st.sampled_from(["m", "scale", "tc1", "temp", "reltol", "pwr"])
    | st.from_regex(r"[a-z]{2,5}zq", fullmatch=True),
    place=st.sampled_from([" {}=2", "\n.options {}=2", "\n.{} 2"]),
)
def test_unknown_number_is_refused_or_warned_of_or_harmless_for_a_stated_reason(write, name, place):
    with contextlib.suppress(InputError):
        circuit = read_netlist(write("n.cir", "*\nR1 in out 50" + place.format(name)))
        reason = vocabulary("netlists").harmless(name)
        assert reason in circuit.origin.notes[-1] if reason else name in circuit.origin.warnings[0]
        assert circuit.elements == read_netlist(write("n.cir", "*\nR1 in out 50")).elements


NODES = st.sampled_from(["in", "out", "0", "a"])
VALUES = st.sampled_from(["1", "50", "1p", "1e30", "1e-30", "0", "-1"])
LINES = st.one_of(
    st.tuples(st.sampled_from(["R2", "L1", "C1", "V1"]), NODES, NODES, VALUES),
    st.tuples(st.sampled_from(["E1", "G1"]), NODES, NODES, NODES, NODES, VALUES),
    st.tuples(st.sampled_from(["F1", "H1", "X1"]), NODES, NODES, st.just("V1"), VALUES),
    st.lists(
        st.sampled_from([".subckt", ".ends", ".ac", "+", "X1", "a", "in", "1", "ic=1"]) | st.text(max_size=3),
        max_size=5,
    ),
)


@given(st.lists(LINES, max_size=4))
def test_any_netlist_gives_a_result_or_a_refusal(tmp_path, lines):
    (tmp_path / "n.cir").write_text("\n".join([*map(" ".join, lines), "R1 in out 50"]), "utf-8")
    with contextlib.suppress(InputError):
        assert math.isfinite(network_of(tmp_path / "n.cir", [1e6]).nominal_db[0])
