import contextlib
import math

import pytest
from hypothesis import given
from hypothesis import strategies as st
from openpyxl import Workbook

from scopedyn.core.errors import InputError
from scopedyn.loaders.vocabulary import vocabulary
from scopedyn.procedures.budget import evaluate_budget

HEAD = "source,value,unit,distribution,k,dof\n"
# Each holds a normal row of 6 at k = 2, and a rectangular one of 3.
SPELLINGS = {
    "plain": HEAD + "a,6,ps,normal,2,\nb,3,ps,rectangular,,",
    "a lab's": "Budget 7\n\nContributor;Distr.;Value (± ps);Devisor;Source\n"
        "a;Normal;6,0;2;Certificate\nb;Rect.;3,0;√3;Manual",
    "divisors only": "Source of uncertainty\tLimit in ps\tDivisor\na\t6\tk=2\nb\t3\tsqrt(3)",
    "k in the name": 'Component,Probability distribution,Value,Degrees of freedom\n'
        'a,"Normal (k=2)",6 ps,∞\nb,uniform,0.003 ns,inf',
    "k in the heading": 'No.,Name,"Expanded uncertainty (ps, k=2)",PDF\n1,a,6,Gaussian\n2,b,3,R',
    "upper case": HEAD.upper() + "A,6,PS,NORMAL,2,\nB,3,PS,RECTANGULAR,SQRT(3),",
    "standard": "Quantity,Estimate,Standard uncertainty (ps)\na,800,3\nb,0,1.7320508075689",
    "resolution": HEAD + "a,6,ps,normal,2,\nb,6,ps,resolution,,",
    "with totals": "Source,Value (ps),Distribution,Divisor,u_i (ps)\n"
        "Type A\na,6,normal,2,3.0\nType B\nb,3,rect,3^0.5,1.7\n"
        "Combined standard uncertainty,,normal,,3.46\nExpanded uncertainty (k = 2),6.9,normal,2,",
    "sensitivities": "Quantity,Value,Unit,Distribution,k,c_i,Contribution (ps)\n"
        "a,3,K,normal,2,-2,3\nb,1,mm,rect,,3,1.73",
    "French": "Source d'incertitude;Valeur;Unité;Loi de probabilité;Diviseur\n"
        "a;6;ps;Normale;2\nb;3;ps;Loi uniforme;\nIncertitude-type composée;3,46;ps;;",
    "Spanish": "Fuente;Valor (ps);Distribución;Factor de cobertura;Grados de libertad\n"
        "a;6;Normal;2;\nb;3;Rectangular;;\nIncertidumbre expandida;6,9;Normal;2;",
    "Italian": "Grandezza;Semiampiezza [ps];Distribuzione;Divisore\na;6;Normale;2\nb;3;Rettangolare;√3",
    "Polish": "Lp.;Źródło niepewności;Wartość;Jednostka;Rozkład;Współczynnik wrażliwości ci\n"
        "1;a;6;ps;normalny k=2;1\n2;b;3;ps;prostokątny;-1",
    "Chinese": "序号,不确定度来源,类型,值（ps）,概率分布,包含因子k,自由度\n"
        "1,a,A类,6,正态,2,∞\n2,b,B类,3,均匀分布,√3,∞\n,合成标准不确定度,,3.46,,,",
    "Japanese": "不確かさの要因,値,単位,確率分布,除数,感度係数\n"
        "a,6,ps,正規分布,2,1\nb,3,ps,矩形分布,√3,1\n拡張不確かさ,6.9,ps,正規,2,",
    "plus or minus": "Quantity,Value,Unit,+/-,Distribution\na,800,ps,6,Normal 2σ\nb,1,ps,+/-3,rect",
    "two values": "Quantity,Value,Value (±),Unit,PDF,Eff. DoF\na,800,6,ps,Normal (Gaussian) k=2,∞"
        "\nb,1,3,ps,R,",
    "two units": "Quantity,Value,Unit,Limit,Unit,PDF\na,0.8,ns,6,ps,k = 2\nb,1,ns,3,ps,Divisor = √3",
    "a unit in the heading": "Quantity,Value,Unit,± (ps),PDF\na,0.8,ns,6,N/2\nb,1,ns,3,Rectangular (√3)",
    "two limits": "Source,Lower limit (ps),Upper limit (ps),Distribution\na,-6,6,normal k=2\nb,-3,+3,rect",
    "signs": 'Source,+,-,Unit,Distribution\na,6,6,ps,"Normal, k=2, 95 %"\nb,3,3,ps,Rectangular 100 %',
    "squares": "Source,Value (ps),Distribution,ui(y) ps,ui(y)² ps²,Share (%)\n"
        "a,6,Normal k = 2,3,9,75\nb,3,Rectangular divisor = sqrt(3),1.73,3,25",
    "German": "Quelle;Wert;Einheit;Verteilung;Teiler\na;6;ps;Normal;2\nb;3;ps;Rechteck;1,7320508075689",
}  # fmt: skip


@pytest.mark.parametrize("name", SPELLINGS)
def test_labs_spellings_give_one_result(write, name):
    result = evaluate_budget(write("b.csv", SPELLINGS[name]))
    assert (result.combined, result.unit.casefold()) == (pytest.approx(math.sqrt(12), rel=1e-12), "ps")
    assert (len(result.rows), result.warnings) == (2, ())


def test_a_workbook_with_percent_cells_is_read_as_it_shows(tmp_path):
    book = Workbook()
    sheet = book.create_sheet("Peak")
    for cells in (
        ["Source", "Value", "Distribution", "k", "dof"],
        ["Repeatability", 0.03, "normal", 1, 4],
        ["b", 0.08, "normal", 2],
    ):
        sheet.append(cells)
    sheet["B2"].number_format = sheet["B3"].number_format = "0.0%"
    book.save(tmp_path / "b.xlsx")
    result = evaluate_budget(tmp_path / "b.xlsx", sheet="peak")
    assert (result.combined, result.unit, result.type_a) == (pytest.approx(5), "%", pytest.approx(3))
    assert result.effective_dof == pytest.approx(625 / (81 / 4))


def test_a_column_of_estimates_headed_value_is_not_taken_for_limits(write):
    text = "Quantity,Value,Standard uncertainty,Unit,Distribution\na,100,3,g,normal\nb,0,4,g,rectangular"
    result = evaluate_budget(write("b.csv", text))
    assert result.combined == 5
    assert "only the latter" in result.warnings[0]


def test_another_unit_for_the_totals_leaves_a_bare_sensitivity_its_meaning(write):
    path = write("b.csv", "source,value,unit,k,sensitivity\na,3,ps,1,\nb,2,K,1,2")
    assert evaluate_budget(path, unit="ns").combined == pytest.approx(0.005)
    assert evaluate_budget(path, estimate="1 ns", unit="%").combined == pytest.approx(0.5)


@pytest.mark.parametrize(
    ("text", "doubt"),
    [
        (HEAD + "a,1,%,normal,,", "k = 1 was taken"),
        (HEAD + "a,1,%,rectangular,2,", "has the divisor 1.732"),
        (HEAD + "a,1,,normal,1,", "names no unit"),
        (HEAD + "a,1,%,normal,1,\nb,2,%,normal,1,\nc,2,%,normal,1,\nΣύνολο,3,%,normal,1,", "their total"),
        (HEAD + "a,1,%,normal,1,\nExpanded uncertainty,9,%,normal,2,", "not the sum"),
        ("source,value (%),k,u (%)\na,1,2,1.00", "the table's own"),
        ("source,value (%),k,Contribution (%)\na,1,2,1.00", "the table's own"),
        ("source,value (%),k,divisor\na,1,2,3", "its k of 2 was not"),
        ("source,value (%),unit,k\na,1,dB,2", "not the heading's"),
        ("source,value,unit,± (%),k\na,10,V,1,2", "not of the row's own value"),
        ("source;value (%);k;\na;1;2;0.5", "column 4 holds numbers"),
        ("source,value (%),k,Faktor\na,1,2,√3", '"Faktor" holds numbers'),
        ("Scale = 10\nsource,value (%),k\na,1,2", '"Scale" holds numbers'),
        (HEAD + "a,1,%,Poisson,2,", "trials draw it as normal"),
        (HEAD + "a,3,%,n,1,\nb,4,%,n,1,\nExpanded uncertainty of the peak,14,%,n,2,", "counts as a source"),
        ("source,u (%),k\na,1,2", "divisor is not used"),
        ("source,value (%),k,Gewicht\na,1,2,0.5", '"Gewicht" holds numbers'),
        ("source,value,unit,k,c\na,1,ps,1,1\nb,1,ns,1,1000", "holds the conversion"),
        ("source,value,unit,k,c\na,1,K,1,2", 'taken to give "K"'),
    ],
)
def test_a_doubtful_table_gets_a_warning(write, text, doubt):
    assert doubt in " ".join(evaluate_budget(write("b.csv", text)).warnings)


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        (HEAD + "a,1,%,normal,2,\nb,,%,normal,2,", 3, "empty"),
        (HEAD + "a,-1,%,normal,2,", 2, "negative"),
        (HEAD + "a,1,%,lognormal,,", 2, "not a known distribution"),
        (HEAD + "a,1,%,,,", 2, "neither"),
        (HEAD + "a,1,%,normal,0,", 2, "divisor or k"),
        (HEAD + "a,1,%,normal,two,", 2, "not a divisor"),
        (HEAD + "a,1,%,normal k=2,3,", 2, "disagree"),
        (HEAD + "a,1 ns,ps,normal,2,", 2, "both the units"),
        (HEAD + ",1,%,normal,2,", 2, "no name"),
        (HEAD + "a,1,ps,normal,2,\nb,1,V,normal,2,", 3, "cannot be turned"),
        (HEAD + "a,1,%,normal,2,\nb,b.csv,,budget,,", 3, "circle"),
        (HEAD + "a,1,%,normal,2,\nb,scope.toml,,scope,,", 3, "metric is not named"),
        (HEAD + "a,1,%,normal,2,\nExpanded uncertainty of the probe,,%,normal,2,", 3, "empty"),
        ("source,value (%),k,Correlation with b\na,1,2,0.5\nb,1,2,", 1, "correlations change"),
        ("source,value (%),k,Sensitivity to load\na,1,2,0.5", 1, "speaks of the sensitivity"),
        ("source,value,unit,Error,k\na,4000,V,20,2", 1, "could each be"),
        ("source,value (%),k,Used\na,1,2,yes\nb,1,2,no", 1, "which rows count"),
        (HEAD + "a,1,%,rectangular (full width),,", 2, "not a known distribution"),
        ("source,upper (%),lower (%),k\na,1,2,2", 2, "lies above"),
        ("source,unit,k\na,%,2", 1, "no column of uncertainties"),
        ("source,value (%),value (ps),k\na,1,2,2", 1, "could each be"),
    ],
)
def test_a_bad_table_is_refused_at_its_line(write, text, line, cause):
    with pytest.raises(InputError, match=cause) as refusal:
        evaluate_budget(write("b.csv", text))
    assert (refusal.value.file[-5:], refusal.value.line) == ("b.csv", line)


@pytest.mark.parametrize(
    "cell",
    [
        "+0.7/-0.8",
        "-0.8/+0.7 dB",
        "+0,7 / −0,8",
        "+0.7 dB -0.8 dB",
        "-0.8...0.7",
        "-0.8 to +0.7",
        "[-0.8, 0.7]",
    ],
)
def test_asymmetric_limits_give_half_their_distance_and_a_warning(write, cell):
    result = evaluate_budget(write("b.csv", f"source;value (dB);distribution\na;{cell};triangular"))
    assert (result.combined, result.rows[0].value.value) == pytest.approx((0.75 / math.sqrt(6), -0.05))
    assert result.warning_codes == ("asymmetric_limits",)


@pytest.mark.parametrize(
    ("headings", "cells", "k"),
    [
        ("U (%);distribution;Confidence level (%)", "1;normal;99", 2.5758),
        ("U (%, 95 %);distribution", "1;normal", 1.96),
        ("value (%);distribution", "1;Student (95 % ν = 4)", 2.7764),
        ("Standard uncertainty (%, k = 2);note", "1;", 2),
    ],
)
def test_a_coverage_is_read_wherever_it_stands(write, headings, cells, k):
    result = evaluate_budget(write("b.csv", f"source;{headings}\na;{cells}"), k=2)
    assert (result.combined, result.unit, result.warnings) == (pytest.approx(1 / k, rel=1e-4), "%", ())


@pytest.mark.parametrize(
    "rows",
    [
        "Subtotal,5,%,n,1,\nc,12,%,n,1,",
        "Combined uncertainty of the setup,5,%,n,1,\nc,12,%,n,1,",
        "c,12,%,n,1,\nTotal for the rise time,13,%,n,1,",
        "c,12,%,n,1,\nExpanded uncertainty of the peak (k=2),25,%,n,,",
        "Sum,5,%,,,\nc,7.2,%,n,1,\nd,9.6,%,n,1,\nTotal of the probes,12,%,n,1,",
    ],
)
def test_totals_and_subtotals_are_told_by_their_names_and_sizes(write, rows):
    path = write("b.csv", f"{HEAD}a,3,%,n,1,\nb,4,%,n,1,\n{rows}")
    assert evaluate_budget(path).combined == pytest.approx(13)


def test_a_source_that_begins_with_total_counts_even_where_it_equals_the_rest(write):
    result = evaluate_budget(
        write("b.csv", HEAD + "a,3,%,n,1,\nb,4,%,n,1,\nTotal harmonic distortion,5,%,n,1,")
    )
    assert (len(result.rows), result.warning_codes) == (3, ("total_may_count",))


def test_a_source_that_is_named_like_a_total_counts(write):
    rows = "a,3,%,n,1,\nExpanded uncertainty of the probe,6,%,n,2,\nb,3,%,n,1,\nCombined drift,3,%,n,1,"
    result = evaluate_budget(write("b.csv", HEAD + rows))
    assert (result.combined, result.warnings) == (pytest.approx(6), ())


KNOWN = [phrase for term in vocabulary("budgets").terms.values() for phrase in term.phrases if term.harmless]


@given(
    st.sampled_from(["plain", "German", "divisors only", "Japanese", "plus or minus"]),
    st.from_regex(r"[a-z]{0,3}zq[a-z]{0,4}( \(%\))?|", fullmatch=True) | st.sampled_from(KNOWN),
    st.booleans(),
)
def test_an_added_column_or_setting_is_refused_or_named_or_harmless(tmp_path, table, name, as_setting):
    head, *rows = SPELLINGS[table].splitlines()
    mark = next(mark for mark in "\t;," if mark in head)
    lines = [f"{head}{mark}{name}", *(f"{row}{mark}7" for row in rows)]
    lines = [f"{name or 'zq'}{mark}7", head, *rows] if as_setting else lines
    (tmp_path / "b.csv").write_text("\n".join(lines), "utf-8")
    with contextlib.suppress(InputError):
        result = evaluate_budget(tmp_path / "b.csv")
        assert result.combined == pytest.approx(math.sqrt(12))
        reason = vocabulary("budgets").harmless(name)
        said = reason and (reason in " ".join(result.assumptions) or result.rows[0].note == "7")
        assert "not_used" in result.warning_codes or said


def test_a_table_of_another_metric_than_the_one_asked_for_is_questioned(write):
    path = write("b.csv", "source,value (%),k,metric\na,1,2,Rise time")
    assert [evaluate_budget(path, metric=name).warning_codes for name in ("rise_time", "peak")] == [
        (),
        ("other_metric",),
    ]


def test_a_table_named_twice_is_one_set_of_inputs(write):
    write("sub/inner.csv", HEAD + "a,3,%,normal,1,")
    text = (
        "source,value,distribution,sensitivity\nx,sub/inner.csv,budget,2\ny,sub\\..\\sub\\inner.csv,budget,-1"
    )
    assert evaluate_budget(write("b.csv", text)).combined == pytest.approx(3)


CELLS = [
    "",
    "1",
    "0",
    "-2",
    "2,5",
    "1e308",
    "1e-320",
    "nan",
    "%",
    "ps",
    "dB",
    "K",
    "1 ps/K",
    "√3",
    "√0",
    "k=2",
    "rect",
    "t",
]
CELLS += [
    "normal 2",
    "budget",
    "Total",
    "Type A",
    "+1/-2",
    "t 95 % v=0",
    "Combined x",
    "n 100 %",
    "∞",
    ">",
    "b.csv",
]
HEADINGS = ["unit", "distribution", "k", "divisor", "dof", "c", "u (%)", "contribution (ps)", "type", "note"]


@given(
    st.lists(st.sampled_from(HEADINGS), max_size=4, unique=True),
    st.lists(
        st.lists(st.sampled_from(CELLS) | st.text(max_size=3), min_size=4, max_size=4), min_size=1, max_size=3
    ),
    st.sampled_from(["1", "2 %", "1e59 ps", "1e-300"]),
)
def test_any_table_gives_a_result_or_a_refusal(tmp_path, headings, rows, size):
    lines = [["source", "value", *headings], *([cells[-1], size, *cells[: len(headings)]] for cells in rows)]
    (tmp_path / "b.csv").write_text("\n".join(map(";".join, lines)), "utf-8")
    with contextlib.suppress(InputError):
        result = evaluate_budget(tmp_path / "b.csv")
        assert math.isfinite(result.expanded)
        assert "Result" in repr(result)
