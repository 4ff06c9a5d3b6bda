import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from scopedyn.core.errors import InputError
from scopedyn.loaders.scope.networks import load_any_reflection
from scopedyn.loaders.scope.reading import read_gain
from scopedyn.loaders.scope.sweeps import Layout
from scopedyn.procedures.inspection import inspect

DB = np.array([0, -1, -6])
GAIN = 10 ** (DB / 20)
OLD = (
    "<si:expandedUncXMLList><si:uncertaintyXMLList>{}</si:uncertaintyXMLList>"
    "<si:coverageFactorXMLList>2</si:coverageFactorXMLList></si:expandedUncXMLList>"
)
NEW = (
    "<si:measurementUncertaintyUnivariateXMLList><si:expandedMUXMLList>"
    "<si:valueExpandedMUXMLList>{}</si:valueExpandedMUXMLList><si:coverageFactorXMLList>2"
    "</si:coverageFactorXMLList></si:expandedMUXMLList></si:measurementUncertaintyUnivariateXMLList>"
)


STANDARD = (
    "<si:coverageIntervalXMLList><si:standardUncXMLList>{}</si:standardUncXMLList>"
    "</si:coverageIntervalXMLList>"
)
RELATIVE = (
    "<dcc:relativeUncertainty><dcc:relativeUncertaintyXmlList><si:valueXMLList>1</si:valueXMLList>"
    r"<si:unitXMLList>\percent</si:unitXMLList></dcc:relativeUncertaintyXmlList></dcc:relativeUncertainty>"
)


def named(name):
    return f'<dcc:name><dcc:content lang="en">{name}</dcc:content></dcc:name>'


def real(values, unit, uncertainty=""):
    numbers = f"<si:valueXMLList>{' '.join(map(str, values))}</si:valueXMLList>"
    content = f"{numbers}<si:unitXMLList>{unit}</si:unitXMLList>{uncertainty}"
    return f"<si:realListXMLList>{content}</si:realListXMLList>"


def column(name, content, kind=""):
    return f'<dcc:quantity refType="{kind}">{named(name)}{content}</dcc:quantity>'


AXIS = column("Frequency", real([10, 1000, 3000], r"\mega\hertz"), "basic_tableIndex0")


def result(name, *columns, kind="basic_1IndexTable"):
    listed = f'<dcc:list refType="{kind}">{"".join(columns)}</dcc:list>'
    return f"<dcc:result>{named(name)}<dcc:data>{listed}</dcc:data></dcc:result>"


def certificate(*results):
    return (
        '<?xml version="1.0" encoding="UTF-8"?>\n<dcc:digitalCalibrationCertificate xmlns:dcc="https://ptb.de/dcc"'
        ' xmlns:si="https://ptb.de/si"><dcc:measurementResults><dcc:measurementResult><dcc:results>'
        f"{''.join(results)}</dcc:results></dcc:measurementResult></dcc:measurementResults>"
        "</dcc:digitalCalibrationCertificate>"
    )


IN_DB = column("Gain", real(DB, r"\decibel", NEW.format(40 * np.log10(0.01 + np.hypot(1, 0.01)))))
SOUND = certificate(result("Response", AXIS, IN_DB))
LINEAR = real(GAIN, r"\one", OLD.format(" ".join(map(str, GAIN / 50))))


@pytest.mark.parametrize(
    "columns",
    [
        [IN_DB],
        [
            column(
                "Gain",
                real(1000 * GAIN, r"\milli\volt\volt\tothe{-1}", NEW.format(" ".join(map(str, 20 * GAIN)))),
            )
        ],
        [
            column(
                "Error",
                real(GAIN - 1, r"\one", NEW.format(" ".join(map(str, GAIN / 50)))),
                "basic_measurementError",
            )
        ],
        [column("Gain", real(GAIN, r"\one", STANDARD.format(" ".join(map(str, GAIN / 100)))))],
        [column("Gain", real(DB, r"\deci\bel") + RELATIVE)],
        [column("Magnitude", f"<si:hybrid>{real(GAIN, 'banana')}{LINEAR}</si:hybrid>")],
        [
            column("Normal", real([0.5], r"\volt"), "basic_referenceValue"),
            column(
                "Scope",
                real(500 * GAIN, r"\milli\volt", NEW.format(" ".join(map(str, 10 * GAIN)))),
                "basic_measuredValue",
            ),
        ],
    ],
)
def test_a_frequency_table_gives_its_gain_and_uncertainty(write, columns):
    gain = read_gain(path := write("dcc.xml", certificate(result("Response", AXIS, *columns)), "utf-16"))
    np.testing.assert_allclose(
        [gain.frequency, gain.magnitude, gain.uncertainty], [[1e7, 1e9, 3e9], GAIN, GAIN / 100]
    )
    assert (gain.origin.warnings, gain.relative, inspect(path).kind) == ((), False, "gain")


def test_a_phase_has_its_own_uncertainty(write):
    phase = column("Shift", real([0, -10, -40], r"\degree", NEW.format(1)), "vib_phase")
    gain = read_gain(write("dcc.xml", certificate(result("Flatness", AXIS, IN_DB, phase))))
    np.testing.assert_allclose(np.degrees([gain.phase, gain.phase_uncertainty]), [[0, -10, -40], [0.5] * 3])
    assert gain.relative


def test_each_reader_takes_its_own_list_and_a_choice_is_the_users(write):
    match = result("Input match", AXIS, column("VSWR", real([1, 1.5, 3], r"\one")))
    other = result("Channel 2", AXIS, column("Gain", real(DB - 1, r"\decibel")))
    path = write("dcc.xml", certificate(result("Channel 1", AXIS, IN_DB), other, match))
    with pytest.raises(InputError, match='"Channel 1", "Channel 2"'):
        read_gain(path)
    np.testing.assert_allclose(read_gain(path, setting="CH1").magnitude, GAIN)
    np.testing.assert_allclose(
        load_any_reflection(path, None, Layout(setting="CH1")).magnitude, [0, 0.2, 0.5]
    )


def test_a_flat_table_spans_its_two_indices(write):
    ranges = column("Range", real([0.1, 1], r"\volt"), "basic_tableIndex1")
    values = column("Gain", real([9, 0, 9, -1, 9, -6], r"\decibel"))
    path = write(
        "dcc.xml", certificate(result("Response", AXIS, ranges, values, kind="basic_2IndexFlatTable"))
    )
    np.testing.assert_allclose(read_gain(path, setting="1 V").magnitude, GAIN)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (SOUND.replace("?>", '?><!DOCTYPE a [<!ENTITY e "e">]>'), "document type"),
        (SOUND[:-20], "damaged"),
        (SOUND.replace(r"\decibel", r"\banana"), '"banana" is not understood'),
        (SOUND.replace(r"\decibel", r"\volt\second"), '"voltsecond" is not understood'),
        (SOUND.replace('refType=""', 'refType="basic_correction"'), "a correction"),
        (SOUND.replace("0 -1 -6", "0 -1"), "has 2 values, not 3"),
        (SOUND.replace(r"\mega\hertz", r"\kelvin").replace("Frequency", "Point"), "no table"),
        ('<?xml version="1.0"?><settings/>', "no digital calibration certificate"),
        ('<?xml version="1.0"?>' + "<a>" * 200, "levels of XML"),
    ],
)
def test_a_bad_certificate_is_refused(write, text, words):
    with pytest.raises(InputError, match=f"dcc.xml.*{words}"):
        read_gain(write("dcc.xml", text))


@given(
    st.lists(
        st.tuples(st.integers(0, 99), st.sampled_from(["", "x", "1 2", "NaN", "\\", "0", "\\hertz"])),
        max_size=3,
    )
)
def test_spoilt_content_never_crashes(tmp_path_factory, edits):
    parts = SOUND.split(">")
    filled = [i for i, part in enumerate(parts) if "<" in part[1:]]
    for at, text in edits:
        i = filled[at % len(filled)]
        parts[i] = text + parts[i][parts[i].index("<") :]
    path = tmp_path_factory.mktemp("spoilt") / "dcc.xml"
    path.write_text(">".join(parts), encoding="utf-8")
    try:
        assert np.isfinite(read_gain(path).magnitude).all()
    except InputError as error:
        assert error.remedy  # noqa: PT017
