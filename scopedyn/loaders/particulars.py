"""The tables of a job file that say who calibrated what for whom, as ISO/IEC 17025 asks."""

import re
from datetime import date
from functools import partial
from typing import Annotated, Any, ClassVar, TypeVar

from pydantic import AfterValidator, BeforeValidator, Field, field_validator

from scopedyn.core.errors import InputError, quoted, suggestion
from scopedyn.core.origin import Origin
from scopedyn.core.particulars import PLACES, Equipment, Particulars
from scopedyn.core.wording import BLANK, WORDING
from scopedyn.loaders.jobs import JobFile, Section, known_keys, one_of
from scopedyn.loaders.pictures import read_picture

_KEPT = ("id", "page", "pages", "gap", "results", "specification", "standing")


def _as_text(value: object) -> object:
    """Take a bare date or number, as a serial number may be typed, for the text that it shows."""
    return str(value) if isinstance(value, date | int | float) and not isinstance(value, bool) else value


def _reason(text: Any) -> str:
    if not (isinstance(text, str) and text.strip()):
        raise InputError("this needs a reason, in words", "Say why, in quotes. It stays in the record.")
    return text.strip()


def _code(example: str, text: str) -> str:
    if not re.fullmatch("[A-Za-z]{2}|", text.strip()):
        raise InputError(
            f"{quoted(text)} is no code of two letters", f'Write it as ISO does, such as "{example}".'
        )
    return text.strip().upper() if example.isupper() else text.strip().lower()


Written = Annotated[str, BeforeValidator(_as_text)]
Reason = Annotated[str, BeforeValidator(_reason)]


class _Certificate(Section):
    id: Written = ""
    replaces: Written = ""
    received: Written = ""
    calibrated: Written = ""
    issued: Written = ""
    place: Written = ""
    place_kind: Annotated[str, one_of("kind of place", *PLACES)] = ""
    country: Annotated[str, AfterValidator(partial(_code, "DE"))] = ""
    language: Annotated[str, AfterValidator(partial(_code, "en"))] = "en"
    operator: Written = ""
    authorised_by: Written = ""
    method: Written = ""
    deviations: Written = ""
    traceability: Written = ""
    remarks: Written = ""


class _Party(Section):
    name: Written = ""
    address: Written = ""


class _Laboratory(_Party):
    accreditation: Written = ""
    logo: str = ""


class _Item(Section):
    description: Written = ""
    manufacturer: Written = ""
    model: Written = ""
    serial: Written = ""
    condition: Written = ""


class _Conditions(Section):
    temperature: Written = ""
    humidity: Written = ""
    pressure: Written = ""


class _Equipment(Section):
    name: Written
    serial: Written = ""
    certificate: Written = ""
    due: Written = ""


class CertifiedJob(Section):
    """The base of each job file that ends in a certificate."""

    # The keys of [accept].
    GAPS: ClassVar[tuple[str, ...]] = ("overdue_equipment",)

    certificate: _Certificate = _Certificate()
    lab: _Laboratory = _Laboratory()
    customer: _Party = _Party()
    item: _Item = _Item()
    conditions: _Conditions = _Conditions()
    equipment: tuple[_Equipment, ...] = ()
    accept: dict[str, Reason] = Field(default_factory=dict)
    wording: dict[str, str] = Field(default_factory=dict)

    @field_validator("accept")
    @classmethod
    def _known_gaps(cls, given: dict[str, str]) -> dict[str, str]:
        return known_keys(given, cls.GAPS)

    @field_validator("wording")
    @classmethod
    def _known_wording(cls, given: dict[str, str]) -> dict[str, str]:
        wording = known_keys(given, WORDING)
        for key, text in wording.items():
            blanks = BLANK.findall(WORDING[key])
            for name in BLANK.findall(text):
                if name not in blanks:
                    remedy = suggestion(name, blanks) if blanks else "Leave the braces out."
                    raise InputError(f"there is nothing to fill in for {{{name}}}", remedy, key=key)
            # A certificate must go on saying these, in whatever words.
            for name in _KEPT:
                if name in blanks and f"{{{name}}}" not in text:
                    raise InputError(f"the text lacks {{{name}}}", "Put it where it should stand.", key=key)
        return wording


J = TypeVar("J", bound=CertifiedJob)


def particulars_of(job: JobFile[J]) -> tuple[Particulars, Origin]:
    """Return a job's particulars, with its logo read."""
    own = job.content
    logo, origin = read_picture(job.path(own.lab.logo)) if own.lab.logo else (None, Origin())
    tables = (
        table.model_dump() for table in (own.certificate, own.lab, own.customer, own.item, own.conditions)
    )
    certificate, lab, customer, item, conditions = tables
    equipment = tuple(Equipment(**entry.model_dump()) for entry in own.equipment)
    return Particulars(
        certificate, lab, customer, item, conditions, equipment, own.accept, own.wording, logo
    ), origin
