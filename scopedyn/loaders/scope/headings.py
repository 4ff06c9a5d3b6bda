"""What the heading of a column of calibration data says: its role, its quantity and its unit."""

import re
from dataclasses import dataclass
from functools import lru_cache

from scopedyn.core.errors import InputError
from scopedyn.core.units import quantity
from scopedyn.loaders.vocabulary import (
    BRACKETED,
    Unit,
    Vocabulary,
    factor_in,
    folded,
    unit_of,
    vocabulary,
    without_k,
)

RATIOS = ("gain", "loss", "inverse", "deviation", "flatness")
LEVELS = ("level", "power", "measured")
REFLECTIONS = ("reflection", "vswr", "return_loss")
# Quantities that are neither a gain nor a reflection.
OTHERS = ("reference_impedance", "second_part", "immittance")
_PARTS = ("phase", "real", "imaginary")

_FREQUENCY = re.compile(
    r"(?<![\d.])(?<!\d,)(\d++(?:[.,]\d++)?+(?:e[+-]?\d++)?+)[ _]?([kmg]?hz)(?![a-z])", re.I
)
# A number with its unit is a condition, as in "at 100 mV/div" or "95 %", and not the column's unit.
_CONDITION = re.compile(
    r"(?:\bre\.? ?)?(?<![\w.,])[+-]?\d[\d.,]*+[ _]?(?:[kmg]?hz|m?v(?:pp|/div)?|dbm?|ohms?|Ω|° ?C"
    r"|(?<=\d\d)%|(?<=\d\d )%)(?![a-z])",
    re.I,
)
_S_PARAMETER = re.compile(
    r"(?:(?<![a-z])|(?<=re|im|db)|(?<=mag|ang|abs|arg)|(?<=real|imag))s_?\[?(\d),?(\d)\]?(?!\d)", re.I
)
_COVARIANCE = re.compile(r"co?v ?[(\[]?(\d+?)[, ]?(\d+)[)\]]?", re.I)
_ARBITRARY = re.compile(r"\b(a|arb)\. ?u\b\.?", re.I)
_TOKEN = re.compile(r"[%‰°]|(?i:[a-zµμΩρà-ÿ]+(?:/[a-z]+|-p\b|-pk\b)?)|[\u3040-\u9fff]+")
_SQUARED = re.compile(r"[|)\w](?:²|\^ ?2\b|\*\*2\b)")
_OVER_ITS_START = re.compile(r"/ ?\|?\w+ ?\((?:0|DC|f_?(?:0|ref))\)", re.I)
_ZERO_DB = re.compile(r"(?<![\d.,])0 ?dB ?(?:[=@≙]|[^\W\d]{1,3} ) ?$", re.I)
# Gains are referred to a frequency at which an oscilloscope is still flat.
_HIGHEST_REFERENCE = 5e8
_IN_PROSE = ("dB", "%", "deg", "rad", "Hz")


def words() -> Vocabulary:
    return vocabulary("calibration")


@dataclass(frozen=True)
class Meaning:
    """`strange` is what stands in the place of a unit and is none. `ports` are (2, 1) for S21.

    `role` is "k", "covariance", "uncertainty", "limit", "aside", "frequency", "setting" or "value". `part`
    is "phase", "real", "imaginary" or "". `at` is a reference frequency that the heading names.
    """

    text: str
    terms: frozenset[str]
    role: str
    part: str
    unit: Unit | None
    strange: str
    ports: tuple[int, int] | None
    at: float | None

    def has(self, *terms: str) -> bool:
        return not self.terms.isdisjoint(terms)

    @property
    def kind(self) -> str:
        """The kind of its unit, or ""."""
        return self.unit.kind if self.unit else ""

    @property
    def hertz(self) -> float | None:
        """The hertz in its unit, if that is one of frequency."""
        return self.unit.scale if self.unit and self.kind == "Hz" else None

    @property
    def reflects(self) -> bool:
        return self.ports[0] == self.ports[1] if self.ports else self.has(*REFLECTIONS)

    @property
    def transmits(self) -> bool:
        return not self.reflects and (bool(self.ports) or self.has(*RATIOS))


def reference_in(title: str) -> float | None:
    """Return the frequency in a title such as "Response relative to 50 kHz" or "Ref.: 1 MHz"."""
    for found in _FREQUENCY.finditer(title[:500]):
        before = folded(title[: found.start()]).split()
        near, last = " ".join(before[-5:]), " ".join(before[-1:])
        if re.search("[\u3040-\u9fff]", title[:500]):
            near = last = title[:500]  # Chinese and Japanese put the word after the frequency.
        named = words().mentions(near, "relative", "reference_frequency") or last == "re"
        named = named or bool(_ZERO_DB.search(title[: found.start()]))
        if (
            named
            or words().mentions(last, "reference")
            or any(words().named(" ".join(before[-n:]), ["against"]) for n in (1, 2, 3))
            or {"deviation", "from"} <= set(words().mentioned(near))
        ):
            return next(
                (own for own in _frequencies_in(found[0]) if named or own <= _HIGHEST_REFERENCE), None
            )
    return None


def _frequencies_in(text: str) -> list[float]:
    """Return the frequencies that a title or a heading names."""
    try:
        return [quantity(f"{number} {unit}", "Hz") for number, unit in _FREQUENCY.findall(text[:2000])]
    except InputError:
        return []


def covariance_place(text: str) -> tuple[int, int] | None:
    found = _COVARIANCE.fullmatch(text[:40].strip())
    return (int(found[1]), int(found[2])) if found else None


@lru_cache(maxsize=4096)
def meaning_of(heading: str) -> Meaning:
    """Return what a heading says.

    >>> said = meaning_of("Réponse (dB ref. 50 kHz)")
    >>> said.role, said.transmits, said.kind, said.at
    ('value', True, 'dB', 50000.0)
    """
    text = _CONDITION.sub(" ", _OVER_ITS_START.sub(" ", without_k(heading[:500])[0]))
    parameter = _S_PARAMETER.search(text)
    if parameter or words().mentions(text, *REFLECTIONS):
        # To an analyser, U is the unit one and no uncertainty.
        text = re.sub(r"(?<=[(\[])m?U(?=[)\]])", lambda found: "lin" if found[0] == "U" else "mrho", text)
    # Analysers number their traces: LOGMAG1, FREQ1.GHZ.
    text = re.sub(r"(?<=[a-zA-Z]{3})\d(?!\d)", " ", _S_PARAMETER.sub(" ", text))
    unit, strange = _unit(text)
    strange = factor_in(text) or factor_in(_FREQUENCY.sub(" ", heading[:500])) or strange
    terms = frozenset(words().mentioned(_ARBITRARY.sub(" ", text))) | _in_formula(heading[:500])
    # "Real gain (dB)" has no imaginary part, and a deviation from the nominal value is a result.
    if unit and unit.kind in ("dB", "%"):
        terms -= {"real", "imaginary"}
    if "deviation" in terms or re.search(r"\b(to|of|from) nominal", text, re.I):
        terms -= {"nominal"}
    part = next((part for part in _PARTS if part in terms), "")
    if not part and unit and unit.kind in ("deg", "rad"):
        part = "phase"
    return Meaning(
        heading,
        terms,
        _role(heading, text, terms, unit),
        part,
        unit,
        strange,
        (int(parameter[1]), int(parameter[2])) if parameter else None,
        next((own for own in _frequencies_in(heading) if own <= _HIGHEST_REFERENCE), None),
    )


def _in_formula(heading: str) -> set[str]:
    """Return what a formula says: |H|² is a power, H(f)/H(0) is relative, and Vin/Vout is an "inverse"."""
    above, _, below = BRACKETED.sub(" ", heading).partition("/")
    is_fed = words().mentions(above, "applied") and words().mentions(below, "measured")
    is_fed = is_fed and not words().mentions(above, "gain")
    found = {
        "power": _SQUARED.search(heading),
        "relative": _OVER_ITS_START.search(heading),
        "inverse": is_fed or (above.strip() == "1" and below),
    }
    return {term for term, holds in found.items() if holds}


def _role(heading: str, text: str, terms: frozenset[str], unit: Unit | None) -> str:
    if covariance_place(heading):
        return "covariance"
    if words().named(heading, ["coverage_factor"]):
        return "k"
    if "limit" in terms and not {"uncertainty"} & set(words().mentioned(re.sub(r"±|\+/?-", "", text))):
        return "limit"
    if terms & {"uncertainty", "scatter"}:
        return "uncertainty"
    is_setting = words().named(heading, ["channel", "setting"]) or (
        heading == text and "/div" in text.lower()
    )
    if is_setting and not (unit and unit.kind in ("dB", "%")):
        return "setting"
    measures = terms & {*RATIOS, *REFLECTIONS, *_PARTS, "level", "power"}
    in_hertz = unit.kind == "Hz" if unit else bool(terms & {"frequency", "band"}) and not measures
    if "reference_frequency" not in terms and in_hertz:
        return "frequency"
    return "aside" if "nominal" not in terms and words().harmless(heading) else "value"


def _unit(text: str) -> tuple[Unit | None, str]:
    """Return the unit in a heading or, if there is none, what stands where a unit would."""
    text = re.sub(r"±|\+/-", " ", text).strip()
    level = re.search(r"dB ?\([^()]*\)", text, re.I)
    placed = [part.strip() for inner in BRACKETED.findall(text)[::-1] for part in re.split("[,;]", inner)]
    bare = BRACKETED.sub(" ", text).strip()
    placed += re.findall(r" (?:/|in|en|w) +(\S+)$", bare, re.I)
    if not unit_of(ending := re.split(r"[ _]", bare)[-1]) and (
        below := re.search(r"/(\w+)$|^(dB\S+)", ending)
    ):
        placed.append(below[1] or below[2])
    inside = [token for part in placed for token in _TOKEN.findall(_ARBITRARY.sub("", part))]
    inside = [token for token in inside if token.lower() not in ("a", "s")]
    outside = [
        token
        for whole in _TOKEN.findall(bare)[::-1]
        for token in ([whole] if unit_of(whole) else whole.split("/")[::-1])
    ]
    last = unit_of(outside[0]) if outside else None
    found = [unit_of(part) for part in ([level[0]] if level else []) + placed + inside]
    found += [unit for unit in map(unit_of, outside) if unit and unit.kind in (*_IN_PROSE, "linear")]
    found += [last if last and last.kind in ("V", "W") and len(outside) > 1 else None]
    found += [
        unit_of("".join(folded(part).split()[-2:])) for part in (*placed, bare) if "mag" in part.lower()
    ]
    known = [unit for unit in found if unit]
    # "Ratio" says less than "dB" does.
    unit = next((unit for unit in known if unit.kind != "linear"), next(iter(known), None))
    strange = (part for part in placed if not _is_remark(part))
    return unit, "" if unit and (unit.kind != "linear" or any(map(unit_of, placed))) else next(strange, "")


def _is_remark(text: str) -> bool:
    """Return whether brackets hold a remark, such as "CH1", "f" or "measured", rather than a unit."""
    return "=" in text or not _TOKEN.search(text) or bool(words().mentioned(re.sub(r"\d", " ", text)))


def is_heading(cell: str) -> bool:
    """Return whether a cell is likely to head a column of calibration data."""
    said = meaning_of(cell)
    known = (*RATIOS, *LEVELS, *REFLECTIONS, *_PARTS, "applied", "frequency", "band")
    return said.role in ("frequency", "uncertainty", "covariance") or bool(said.ports) or said.has(*known)
