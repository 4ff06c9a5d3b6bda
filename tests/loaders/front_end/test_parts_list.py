import contextlib

import pytest
from hypothesis import given
from hypothesis import strategies as st

from scopedyn.core.errors import InputError
from scopedyn.loaders.front_end.netlist import read_netlist
from scopedyn.loaders.front_end.parts_list import read_parts
from scopedyn.loaders.vocabulary import vocabulary

NETLIST = "*\nX1 in a pad\nX2 a out pad\nC1 a 0 1p\n.subckt pad p q\nR1 p q 50\n.ends"


@pytest.fixture
def parts(write):
    return lambda text: read_parts(write("p.csv", text), read_netlist(write("n.cir", NETLIST)))


@pytest.mark.parametrize(
    "text",
    [
        "part,tolerance_percent,distribution,tcr_ppm_per_k,esr_ohm,esl_nh\n"
        "R1,1,rect,,,\nC1,5,triangular,-30,0.2,0.5",
        "Ref;Tol. (%);PDF;TCR (ppm/°C);ESR (mΩ);ESL (pH)\nc1;±5;Tri.;-30;200;500\npad.r1;1,0;uniform;N/A;-;-",
        "part,tolerance_percent,distribution,tcr_ppm_per_k,esr_ohm,esl_nh\n,%,,-,-,nH\n"
        "R1,1,R\nC1,5,tri,-30,0.2,0.5",
        "Bauteil;Toleranz in %;Verteilung;TK (ppm/K);ESR (Ω);ESL (nH);Preis\n"
        "R1;1;Rechteck;;;;0,1\nC1;5;Dreieck;-30;0,2;0,5;2",
        "元件,公差（%）,分布,温度系数（ppm/K）,ESR (Ω),ESL,unit\nR1,1,R\nC1,5,tri,-30,0.2,0.5,nH",
        "PART,TOLERANCE,DISTRIBUTION,TEMPCO,ESR,ESL\n"
        "X1.R1,1 %,R\nX2.R1,1%,R\nC1,5 %,TRI,-0.003 %/K,0.2 ohm,0.5nH",
    ],
)
def test_spellings_and_units_give_the_same_parts(parts, text):
    (first, second, last), origin = parts(text)
    assert (first.tolerance, second.tolerance, last.distribution, origin.warnings) == (
        0.01,
        0.01,
        "triangular",
        (),
    )
    assert (last.tolerance, last.coefficient, last.esr, last.esl) == pytest.approx(
        (0.05, -30e-6, 0.2, 0.5e-9), rel=1e-12, abs=0
    )


def test_an_instances_row_comes_before_its_subcircuits(parts):
    found, _ = parts("part,tolerance (%)\npad.R1,1\nX2.R1,2\nC1,0")
    assert [part.tolerance for part in found] == [0.01, 0.02, 0]


def test_a_normal_part_takes_its_k_or_warns(parts):
    found, origin = parts("part,tolerance (%),distribution,k\nR1,1,normal,2\nC1,1,normal,")
    assert [part.divisor for part in found] == [2, 2, 3]
    assert "k = 3" in origin.warnings[0]


@pytest.mark.parametrize(
    ("text", "place", "cause"),
    [
        ("part,tolerance (%)\nR1,1", "n.cir, line 4", "C1 is missing"),
        ("part,tolerance (%)\nR1,1\nC1,1\nC2,1", "p.csv, line 4", "matches no element"),
        ("part,tolerance (%)\nR1,1\nr1,1", "p.csv, line 3", "twice"),
        ("part,tolerance\nR1,0.01\nC1,1", "p.csv, line 2", "no unit"),
        ("part,tolerance (%)\nR1,100\nC1,1", "p.csv, line 2", "out of range"),
        ("part,tolerance (%),esr (ohm)\nR1,,1\nC1,1,1", "p.csv, line 2", "no tolerance"),
        ("part,tolerance (%),life_h\nR1,1,\nC1,1,1000", "p.csv, line 3", "partly"),
        ("part,esr_ohm\nR1,1\nC1,1", "p.csv, line 1", "lacks a column"),
    ],
)
def test_a_bad_table_is_refused_at_its_line(parts, text, place, cause):
    with pytest.raises(InputError, match=f"{place}.*{cause}"):
        parts(text)


def test_k_beside_another_distribution_is_warned_of(parts):
    assert "k is not used" in parts("part,tolerance (%),k\nR1,1,2\nC1,1,")[1].warnings[0]


def test_the_netlists_series_resistance_counts_and_must_not_be_contradicted(write):
    circuit = read_netlist(write("n.cir", "*\nC1 in out 1n Rser=0.1"))
    assert read_parts(write("p.csv", "part,tolerance (%)\nC1,5"), circuit)[0][0].esr == 0.1
    with pytest.raises(InputError, match=r"0\.2 here, and 0\.1 in the netlist"):
        read_parts(write("p.csv", "part,tolerance (%),esr_ohm\nC1,5,0.2"), circuit)


@given(
    name=st.sampled_from(["Divisor", "Price", "Temperature", "Value", "Drift"])
    | st.from_regex(r"[a-z]{2,5}zq", fullmatch=True),
    form=st.sampled_from(
        ["part,tolerance (%),{}\nR1,1,2\nC1,5,3", "# {}: 2\npart,tolerance (%)\nR1,1\nC1,5"]
    ),
)
def test_unknown_number_is_refused_or_warned_of_or_harmless_for_a_stated_reason(parts, name, form):
    with contextlib.suppress(InputError):
        found, origin = parts(form.format(name))
        reason = vocabulary("parts").harmless(name)
        assert reason in " ".join(origin.notes) if reason else name in origin.warnings[0]
        assert found == parts("part,tolerance (%)\nR1,1\nC1,5")[0]


HEADINGS = [
    "distribution",
    "k",
    "tcr_ppm_per_k",
    "esr",
    "esl_nh",
    "life_h",
    "temperature_span_k",
    "tolerance",
]
CELLS = st.sampled_from(["", "1", "-1", "1e308", "normal", "t", "1 nH", "5 %", "±1"]) | st.text(max_size=3)


@given(st.lists(st.tuples(st.sampled_from(HEADINGS) | st.text(max_size=3), CELLS), max_size=3))
def test_any_table_gives_parts_or_a_refusal(parts, columns):
    head, cells = (";".join(column[i] for column in columns) for i in (0, 1))
    with contextlib.suppress(InputError):
        assert len(parts(f"part;tolerance (%);{head}\nR1;1\nC1;1;{cells}")[0]) == 3
