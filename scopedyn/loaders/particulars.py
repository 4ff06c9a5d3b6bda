"""The tables of a job file that say who calibrated what for whom, as ISO/IEC 17025 asks."""

from datetime import date
from typing import Annotated

from pydantic import BeforeValidator

from scopedyn.core.particulars import Equipment, Particulars
from scopedyn.loaders.jobs import Section


def _as_text(value: object) -> object:
    """Take a bare date or number, as a serial number may be typed, for the text that it shows."""
    return str(value) if isinstance(value, date | int | float) and not isinstance(value, bool) else value


Written = Annotated[str, BeforeValidator(_as_text)]


class _Certificate(Section):
    id: Written = ""
    calibrated: Written = ""
    issued: Written = ""
    place: Written = ""
    operator: Written = ""
    authorised_by: Written = ""
    method: Written = ""
    traceability: Written = ""
    remarks: Written = ""


class _Party(Section):
    name: Written = ""
    address: Written = ""


class _Laboratory(_Party):
    accreditation: Written = ""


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

    certificate: _Certificate = _Certificate()
    lab: _Laboratory = _Laboratory()
    customer: _Party = _Party()
    item: _Item = _Item()
    conditions: _Conditions = _Conditions()
    equipment: tuple[_Equipment, ...] = ()

    def particulars(self) -> Particulars:
        return Particulars(
            self.certificate.model_dump(),
            self.lab.model_dump(),
            self.customer.model_dump(),
            self.item.model_dump(),
            self.conditions.model_dump(),
            tuple(Equipment(**entry.model_dump()) for entry in self.equipment),
        )
