import pickle

import numpy as np
import pytest
import skrf
from hypothesis import given
from hypothesis import strategies as st
from skrf.io.touchstone import Touchstone

from scopedyn.core.errors import InputError
from scopedyn.loaders.scope.networks import load_two_port
from scopedyn.loaders.scope.reading import read_reflection
from scopedyn.loaders.scope.touchstone import read_touchstone
from tests.instruments import seeds

CLEAN = "# MHz S RI R 50\n10 0.01 -0.02\n20 0.03 -0.04\n30 0.05 0.06\n"
TWO_PORT = (
    "# GHz S RI R 50\n1 0.1 0 0.2 0 0.3 0 0.4 0\n2 0.1 0 0.2 0 0.3 0 0.4 0\n3 0.1 0 0.2 0 0.3 0 0.4 0\n"
)
REFUSED = {
    "nanovnasaver_broken_pair.s2p": "line 7",
    "nanovnasaver_missing_pair.s2p": "line 11",
    "pymez_Power_Meter.s1p": "unit",
}
WARNED = {
    "nanovnasaver_unordered.s1p": "out of order",
    "nanovnasaver_scikit_unordered.s2p": "out of order",
    "pymez_thru.s2p": "defaults",
    "rs_zva67_R1.s2p": "1 Ω",
}
MISREAD_BY_SKRF = (
    "lecroy_si",
    "pymez_thru",
    "pymez_CH_6",
    "unordered",
    "RS_ZVR",
)  # the last by its older releases


def test_every_real_file_is_read_as_scikit_rf_reads_it_or_better(shared):
    files = [*(shared / "real_files/touchstone").glob("*.[sSt]*"), *(shared / "real_files/chain").iterdir()]
    assert len(files) == 44
    for path in files:
        if path.name in REFUSED:
            with pytest.raises(InputError, match=REFUSED[path.name]):
                read_touchstone(path)
            continue
        network = read_touchstone(path)
        assert WARNED.get(path.name, "") in " ".join(network.origin.warnings)
        if any(name in path.name for name in MISREAD_BY_SKRF):
            rows = [
                line for line in path.read_text(encoding="latin-1").splitlines() if line.strip()[:1].isdigit()
            ]
            assert len(network.frequency) == len(rows)
        else:
            theirs = Touchstone(path)
            np.testing.assert_allclose(network.frequency, theirs.f, rtol=1e-12)
            np.testing.assert_allclose(network.s, theirs.s, atol=1e-12, err_msg=path.name)


def test_one_real_device_in_three_formats_has_the_same_values(shared):
    db, ma, ri = (
        load_two_port(shared / f"real_files/chain/attenuator-0643_{form}.s2p").s
        for form in ("DB", "MA", "RI")
    )
    np.testing.assert_allclose([db, ma], [ri, ri], atol=2e-6)


def test_a_real_covariance_file_matches_its_touchstone_twin(shared):
    table, twin = (
        read_reflection(shared / f"real_files/touchstone/rs_zvz429_mismatch{end}")
        for end in ("_covariance.csv", ".s1p")
    )
    np.testing.assert_allclose(table.s11, twin.s11, atol=1e-6)
    np.testing.assert_allclose(
        table.covariance[1], [[2.025004e-05, 1.581592e-09], [1.581592e-09, 2.032082e-05]]
    )


@pytest.mark.parametrize(
    "text",
    [
        CLEAN.replace("# MHz S RI R 50", "# r 50 ri MHZ s"),
        "# made by a filter tool\n#\n" + CLEAN,
        "My measurement\n\n" + CLEAN.replace("\n", " ! note\r\n\r\n"),
        CLEAN.replace(".", ","),
        CLEAN.replace(".", ",").replace(" ", ";"),
        CLEAN.replace(" -", ", -").replace(" 0.", ", 0."),
        "# MHz S RI R 50\n30 0.05 0.06\n10 0.01 -0.02\n20 0.03 -0.04\n",
        "[VERSION] 2.0\n# MHz S RI\n[number of ports] 1\n[Reference]\n50\n[Network Data]\n"
        + CLEAN[16:]
        + "[End]\n",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_as_people_save_it_reads_as_the_clean_one(write, text, encoding):
    reflection = read_reflection(write("a.S1P", text, encoding))
    assert reflection.frequency.tolist() == [1e7, 2e7, 3e7]
    assert reflection.s11.tolist() == [0.01 - 0.02j, 0.03 - 0.04j, 0.05 + 0.06j]


@given(seeds, st.integers(1, 5), st.sampled_from(["ri", "ma", "db"]), st.sampled_from([50, 75, 25.5]))
def test_a_written_file_reads_back_the_same(tmp_path_factory, seed, ports, form, ohms):
    rng = np.random.default_rng(seed)
    s, frequency = rng.normal(0, 0.2, (7, ports, ports, 2)) @ [1, 1j], np.sort(rng.uniform(1e6, 1e10, 7))
    path = tmp_path_factory.mktemp("written") / f"a.s{ports}p"
    skrf.Network(frequency=skrf.Frequency.from_f(frequency, unit="Hz"), s=s, z0=ohms).write_touchstone(
        path, form=form
    )
    network = read_touchstone(path)
    np.testing.assert_allclose(network.s, s, atol=1e-12)
    np.testing.assert_allclose(
        [*network.frequency, *network.reference], [*frequency, *[ohms] * ports], rtol=1e-12
    )


@pytest.mark.parametrize(("kind", "value", "s11"), [("Y", 1, 0), ("Z", 1, 0), ("Y", 3, -0.5), ("Z", 3, 0.5)])
def test_version_1_admittances_and_impedances_are_normalised(write, kind, value, s11):
    network = read_touchstone(write("a.s1p", f"# MHz {kind} RI R 75\n1 {value} 0\n2 {value} 0\n"))
    assert network.s[0, 0, 0] == pytest.approx(s11, abs=1e-12)


def test_a_row_out_of_order_is_data_but_a_noise_block_is_not(write):
    unordered = read_touchstone(write("a.s2p", TWO_PORT + "1.5 0.1 0 0.2 0 0.3 0 0.4 0\n"))
    assert unordered.frequency.tolist() == [1e9, 1.5e9, 2e9, 3e9]
    noisy = read_touchstone(write("b.s2p", TWO_PORT + "1 0.7 0.6 69 0.4\n2 2.7 0.4 -33 0.4\n"))
    assert noisy.s[:, 1, 0].tolist() == [0.2] * 3


def test_the_user_picks_the_port_and_a_two_port_is_renormalised(write):
    path = write("a.s2p", TWO_PORT)
    assert read_reflection(path, port=2).s11[0] == 0.4
    assert "port 1" in read_reflection(path).origin.warnings[0]
    with pytest.raises(InputError, match="--port"):
        read_reflection(write("a.s3p", "# GHz S RI\n" + "".join(f"{f} {'0 ' * 18}\n" for f in (1, 2))))
    # A series 150 ohm resistor has S11 = S21 = 0.5 against 75 ohm, and S21 = 0.4 against 50.
    series = write("b.s2p", "# GHz S RI R 75\n" + "".join(f"{f} {'0.5 0 ' * 4}\n" for f in (1, 2)))
    assert load_two_port(series).s[0, 1, 0] == pytest.approx(0.4, abs=1e-6)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (CLEAN[16:], "defaults were taken"),
        (CLEAN.replace("R 50", "R 1"), "1 Ω"),
        (CLEAN + "30 0.05 0.06\n", "repeated"),
        (CLEAN.replace("0.05 0.06", "1.01 0"), "above 1"),
    ],
)
def test_what_is_doubtful_is_warned_of(write, content, words):
    assert words in " ".join(read_reflection(write("a.s1p", content)).origin.warnings)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("", "empty"),
        (pickle.dumps({"s": 1}), "pickle"),
        ("# S S RI R 50\n0 0.1 0\n0.001 0.1 0\n", "time sweep"),
        ("# Hz S RI R 50\n1e9 0.1 0\n1e9 0.1 0\n", "time sweep"),
        ("# GHz S RI R 50\n950000000 0.1 0\n", "line 2: 9.5e.17 Hz .* unit"),
        (CLEAN.replace("0.03 ", ""), "line 3: .* this one has 2"),
        (CLEAN.replace("0.03", "NaN"), 'line 3: "NaN"'),
        (CLEAN.replace("0.03", "1.5"), r"line 3: \|S11\| is 1.5"),
        (CLEAN.replace("RI", "RE"), "line 1: .* unknown word"),
        (CLEAN.replace("0.01 -0.02", "0.999 0"), "open circuit"),
        (CLEAN.replace("0.01 -0.02", "-1 0"), "short"),
        (CLEAN[:30], "too few points"),
        ("[Version] 2.0\n[Number of Ports] 1\n[Number of Frequencies] 4\n" + CLEAN, "promises"),
    ],
)
def test_bad_files_are_refused_with_the_cause(write, content, words):
    with pytest.raises(InputError, match=f"a.s1p.*{words}"):
        read_reflection(write("a.s1p", content))


TWO = "[Version] 2.0\n# GHz S RI R 50\n[Number of Ports] 2\n{}\n[Network Data]\n1 0 0 .1 0 .9 0 0 0\n"
ORDER = "[Two-Port Data Order] 12_21\n"


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (TWO.format(""), "S21 and S12 cannot be told apart"),
        (TWO.format("[Two-Port Date Order] 12_21"), 'Did you mean "two-port data order"'),
        (TWO.format(ORDER + "[Refrence] 75 75"), 'Did you mean "reference"'),
        (TWO.format(ORDER).replace("RI", "MA").replace(".9", "-.9"), "negative"),
        (TWO.format(ORDER).replace(".9", "-inf"), "not a finite number"),
        (TWO.format(ORDER).replace("R 50", "R 50 gain 2"), "unknown word"),
        ("! freq in MHz\n1 0 0 .1 0 .1 0 0 0\n2 0 0 .1 0 .1 0 0 0\n", "another than the default"),
        ("# GHz S RI R\n1 0 0 .1 0 .1 0 0 0\n! Port Impedance 50 3 50 3\n", "complex or vary"),
    ],
)
def test_what_could_change_the_numbers_unseen_is_refused(write, text, words):
    with pytest.raises(InputError, match=words):
        read_touchstone(write("a.s2p", text))


@pytest.mark.parametrize("added", ["[Quux] 3.7", "# Quux: 3.7", "! Port Impedance 75 0 75 0"])
def test_an_unknown_setting_is_warned_of(write, added):
    network = read_touchstone(write("a.s2p", TWO.format(ORDER + added)))
    assert (network.s[0, 1, 0], len(network.origin.warnings)) == (0.9, 1)


def test_content_outranks_a_files_name(write):
    table = write("a.s1p", "Frequency (MHz),S11 (dB),S11 (deg)\n1,-20,0\n100,-20,0\n")
    touchstone = write("a.csv", "# MHz S DB R 50\n1 -20 0\n100 -20 0\n")
    for path in (table, touchstone):
        reflection = read_reflection(path)
        np.testing.assert_allclose([reflection.frequency, reflection.s11], [[1e6, 1e8], [0.1, 0.1]])
