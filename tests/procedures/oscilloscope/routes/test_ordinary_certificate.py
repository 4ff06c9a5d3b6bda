import numpy as np
import pytest

from scopedyn import Gain, InputError, characterise
from scopedyn.core.response import ReflectionMagnitude
from scopedyn.procedures.oscilloscope.scope import load_scope
from scopedyn.propagation.mismatch import size_of
from tests.instruments import reflection_of
from tests.oracles import as_array, deviation_percent, input_ohms

POINTS = np.r_[1e4, np.linspace(1e8, 4e9, 40)]
FLAT = {"gain": Gain(POINTS, np.ones(41), np.zeros(41)), "gaps": False, "phase": "linear", "order": 2}
LOSS = "Frequency (MHz),Insertion loss (dB),U (dB) k=2\n0.009,41.94,0.1\n1000,42.3,0.2\n4000,43.0,0.4\n"


def s11(frequency, delay=0.0, **parts):
    ohms = input_ohms(frequency, resistance=50, **parts)
    return (ohms - 50) / (ohms + 50) * np.exp(-2j * np.pi * frequency * delay)


def twice(result, kind):
    return 2 * as_array(result.propagation.unknowns[kind].standard_percent)


@pytest.mark.parametrize(
    ("source", "factor"), [("current", lambda s: (1 + s) / (1 - s)), ("matched", lambda s: 1 + s)]
)
def test_a_vswr_holds_the_reflection_at_any_short_delay_and_is_not_much_wider(source, factor):
    size = ReflectionMagnitude(POINTS, abs(s11(POINTS)))
    result = characterise(**FLAT, vswr=size, r_in_tolerance=0, source=source)
    errors = [
        deviation_percent(lambda f, own=delay: factor(s11(np.minimum(f, 4e9), own)))
        for delay in np.arange(6) * 0.2e-9
    ]
    worst, expanded = np.abs(errors).max(axis=0)[:2], twice(result, "mismatch")[:2]
    assert (worst < expanded).all()
    assert (expanded < 3 * worst).all()
    assert result.propagation.missing == ()


def test_a_limit_is_not_applied_at_dc_and_each_band_may_reach_its_own():
    bands = ReflectionMagnitude([0, 1e9, 1.001e9, 4e9], [0.1, 0.1, 0.2, 0.2], limit=True)
    assert size_of(bands, np.array([0, 0.5e9, 1e9, 1.5e9, 5e9])) == pytest.approx([0, 0.05, 0.1, 0.15, 0.2])


@pytest.mark.parametrize(
    ("keys", "share"),
    [
        ({"source": "current"}, 1.0),
        ({"source": "matched"}, 0.5),
        ({"source": "current", "gain_against": "incident"}, 0.5),
        (
            {"gain_against": "incident", "source": "matched", "reference_frequency": 1e4, "dc_accuracy": 0},
            0.5,
        ),
    ],
)
def test_the_resistance_acts_by_ohms_law(keys, share):
    result = characterise(**FLAT, vswr=1.0, r_in_tolerance="2 %", **keys)
    expected = 2 * share / np.sqrt(3) * np.array([0, 1, 1, 1])
    assert twice(result, "resistance") / 2 == pytest.approx(expected, abs=1e-6)


def test_an_absolute_gain_against_the_incident_wave_needs_nothing_of_a_matched_input():
    own = characterise(**FLAT, gain_against="incident", source="matched", vswr=1.5, r_in_tolerance="1 %")
    assert own.propagation.missing == ()
    assert not {"mismatch", "resistance"} & own.propagation.unknowns.keys()


def test_without_a_tolerance_the_lowest_measured_vswr_bounds_the_resistance(write):
    table = write("vswr.csv", "f (MHz),VSWR\n1,1.02\n1000,1.1\n4000,1.3\n")
    for key in ("vswr", "s11"):
        result = characterise(**FLAT, **{key: table})
        assert twice(result, "resistance")[1] == pytest.approx(2 * 2 / np.sqrt(3))


@pytest.mark.parametrize("known", ["size", "complex"])
def test_the_attenuators_match_holds_the_bounce_along_any_cable(known):
    given = {"vswr": ReflectionMagnitude(POINTS, abs(s11(POINTS)))}
    given = given if known == "size" else {"s11": reflection_of(resistance=50)}
    result = characterise(**FLAT, gain_against="incident", source_vswr=1.5, **given)
    errors = [
        deviation_percent(lambda f, own=delay: 1 / (1 - 0.2 * s11(np.minimum(f, 4e9), own)))
        for delay in (0.5e-9, 1e-9, 29.8e-9, 59.8e-9)
    ]
    worst, expanded = np.abs(errors).max(axis=0), twice(result, "source_mismatch")
    assert (worst < expanded).all()
    assert (expanded < 4 * worst).all()
    assert result.settings["source"] == "matched"


def test_an_insertion_loss_acts_by_its_variation_alone(write):
    result = characterise(
        **FLAT, gain_against="incident", chain=write("loss.csv", LOSS), transfer_impedance=0.2
    )
    true = deviation_percent(lambda f: 10 ** (np.interp(f, [9e3, 1e9, 4e9], [0, -0.36, -1.06]) / 20))
    assert as_array(result.propagation.deviation_percent) == pytest.approx(true, abs=0.005)
    assert (result.chain.transfer_impedance, result.propagation.missing) == (0.2, ())
    assert [band.worst_db for band in result.chain.flatness] == pytest.approx([-0.36, -1.06])
    assert "transfer_impedance_differs" not in result.warning_codes


def test_a_targets_limits_on_flatness_do_not_judge_a_bursts_attenuator(write):
    keys = {"chain": write("loss.csv", LOSS.replace("43.0", "45")), "transfer_impedance": 0.2}
    assert "chain_not_flat" in characterise(**FLAT, **keys).warning_codes
    assert "chain_not_flat" not in characterise(**FLAT, **keys, standard="iec61000-4-4:50ohm").warning_codes


def test_an_insertion_loss_needs_a_transfer_impedance_that_fits_it(write):
    with pytest.raises(InputError, match="without the chain's DC transfer impedance"):
        load_scope(**FLAT, chain=write("loss.csv", LOSS))
    origin = load_scope(**FLAT, chain=write("loss.csv", LOSS), transfer_impedance=0.1).origin
    assert [warning.code for warning in origin.warnings] == ["transfer_impedance_differs"]


def test_a_loss_typed_as_a_two_port_is_not_read_as_twice_the_current(write):
    rows = "".join(f"{f} -99 0 -41.94 0 -41.94 0 -99 0\n" for f in (0.009, 1000, 4000))
    result = characterise(**FLAT, chain=write("loss.s2p", "# MHz S DB R 50\n" + rows), transfer_impedance=0.2)
    assert result.propagation.deviation_percent["peak"] == pytest.approx(0, abs=1e-6)
    assert "taken_as_insertion_loss" in result.warning_codes


@pytest.mark.parametrize("heading", ["Deviation from 10 MHz (dB)", "Flatness (dB)"])
def test_a_relative_gain_needs_the_dc_accuracy(write, heading):
    table = write("gain.csv", f"f (MHz),{heading},U (dB) k=2\n10,0,0\n500,-0.2,0.2\n2500,-2.3,0.45\n")
    keys = {"gain": table, "gain_against": "incident", "source": "matched", "order": 2}
    without, stated = characterise(**keys), characterise(**keys, dc_accuracy="1 %")
    assert without.propagation.incomplete
    assert "The vertical accuracy, sampling" in " ".join(repr(without).split())
    assert not stated.propagation.incomplete
    assert "relative_gain" not in stated.warning_codes
    assert stated.propagation.expanded_percent["i30"] > 2 / np.sqrt(3)
