"""A digital calibration certificate (DCC) in the schema of version 3.3.0."""

import re
from collections.abc import Sequence
from datetime import date
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from scopedyn.core.dates import days_in
from scopedyn.core.errors import InputError, quoted
from scopedyn.core.particulars import Particulars
from scopedyn.core.version import __version__
from scopedyn.reports.digital import Column, Measurement, Statement

_ROOT = {
    "xmlns:dcc": "https://ptb.de/dcc",
    "xmlns:si": "https://ptb.de/si",
    "xmlns:xsi": "http://www.w3.org/2001/XMLSchema-instance",
    "xsi:schemaLocation": "https://ptb.de/dcc https://ptb.de/dcc/v3.3.0/dcc.xsd",
    "schemaVersion": "3.3.0",
}
_PREFIXES = {
    "": "",
    "f": r"\femto",
    "p": r"\pico",
    "n": r"\nano",
    "m": r"\milli",
    "k": r"\kilo",
    "h": r"\hecto",
}
_PREFIXES |= dict.fromkeys("uµμ", r"\micro")
_UNITS = {
    prefix + symbol: spelt + name
    for symbol, name in {"s": r"\second", "A": r"\ampere", "V": r"\volt", "Pa": r"\pascal"}.items()
    for prefix, spelt in _PREFIXES.items()
}
_UNITS |= {"": r"\one", "%": r"\percent", "°C": r"\degreecelsius", "K": r"\kelvin"}
# Each condition's refType, and the units in which it is taken for a number.
_CONDITIONS = {
    "temperature": ("basic_temperature", "°C|K"),
    "humidity": ("basic_humidityRelative", "%"),
    "pressure": ("", "[hk]?Pa"),
}
_NUMBER = r"\d+(?:[.,]\d{1,2})?"
_SPREAD = rf"(?:\s*(?:±|\+/-)\s*{_NUMBER})"
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def as_dcc(
    particulars: Particulars,
    *,
    item: str,
    norm: str,
    method: Sequence[str],
    statements: Sequence[Statement],
    measurements: Sequence[Measurement],
) -> bytes:
    """Return the XML. `item` says what the item is where the particulars do not."""
    writer = _Writer(particulars)
    root = Element("dcc:digitalCalibrationCertificate", _ROOT)
    writer.administration(_add(root, "administrativeData"), item, norm, statements)
    results = _add(root, "measurementResults")
    for measurement in measurements:
        writer.measurement(_add(results, "measurementResult"), measurement, norm, method)
    indent(root)
    return bytes(tostring(root, "UTF-8", xml_declaration=True)) + b"\n"


def _add(parent: Element, path: str, text: object = None, **attributes: str) -> Element:
    """Add a chain of new elements, and return the last, which takes the text and the attributes."""
    for tag in path.split("/"):
        parent = SubElement(parent, tag if ":" in tag else f"dcc:{tag}")
    parent.attrib |= {name: value for name, value in attributes.items() if value}
    if text is not None:
        # The schema allows no empty text. Only a draft has any.
        parent.text = _NOT_XML.sub(" ", str(text)).strip() or "MISSING"
    return parent


def _conformity(verdict: str) -> str:
    return verdict.replace(" pass", "Pass").replace(" fail", "Fail")


class _Writer:
    def __init__(self, particulars: Particulars) -> None:
        self.particulars, self.detail, self.words = particulars, particulars.detail, particulars.words
        self.language = self.detail("certificate.language") or "en"

    def text(self, parent: Element, path: str, *texts: str) -> None:
        _add(parent, f"{path}/content", "\n".join(texts), lang=self.language)

    def administration(self, data: Element, item: str, norm: str, statements: Sequence[Statement]) -> None:
        self.software(_add(data, "dccSoftware"))
        self.own_types(_add(data, "refTypeDefinitions/refTypeDefinition"))
        self.core(_add(data, "coreData"))
        own = _add(data, "items/item")
        self.text(own, "name", self.detail("item.description") or item)
        if condition := self.detail("item.condition"):
            self.text(own, "description", f"{self.words('condition')}: {condition}")
        self.text(own, "manufacturer/name", self.detail("item.manufacturer"))
        _add(own, "model", self.detail("item.model"))
        self.identification(
            _add(own, "identifications"), "manufacturer", "serial", self.detail("item.serial")
        )
        self.contact(_add(data, "calibrationLaboratory/contact"), "lab")
        people = _add(data, "respPersons")
        for key in ("authorised_by", "operator")[: 2 if self.detail("certificate.operator") else 1]:
            person = _add(people, "respPerson")
            self.text(person, "person/name", self.detail(f"certificate.{key}"))
            _add(person, "role", self.words(key))
            _add(person, "mainSigner", str(key == "authorised_by").lower())
        self.contact(_add(data, "customer"), "customer")
        keys = (
            "lab.accreditation",
            "certificate.traceability",
            "certificate.deviations",
            "certificate.remarks",
        )
        more = [
            Statement(self.words(key.split(".")[1]), self.detail(key)) for key in keys if self.detail(key)
        ]
        listed = _add(data, "statements")
        for statement in (*statements, *more, Statement("Notice", self.words("notice"))):
            self.statement(listed, statement, norm)

    def software(self, parent: Element) -> None:
        software = _add(parent, "software")
        self.text(software, "name", "scopedyn")
        _add(software, "release", "v" + ".".join(__version__.split(".")[:3]))

    def own_types(self, definition: Element) -> None:
        self.text(definition, "name", "scopedyn")
        self.text(
            definition, "description", "Each result's refType holds the name of its metric in result.json."
        )
        _add(definition, "namespace", "scopedyn")
        _add(definition, "link", "urn:scopedyn:metrics")

    def core(self, core: Element) -> None:
        if not self.detail("certificate.country"):
            remedy = 'Add country = "DE", or the two letters of yours, under [certificate].'
            raise InputError(
                "a digital certificate needs the laboratory's country", remedy, key="certificate.country"
            )
        _add(core, "countryCodeISO3166_1", self.detail("certificate.country"))
        for language in dict.fromkeys([self.language, "en"]):
            _add(core, "usedLangCodeISO639_1", language)
        _add(core, "mandatoryLangCodeISO639_1", self.language)
        _add(core, "uniqueIdentifier", self.detail("certificate.id"))
        if self.detail("certificate.received"):
            _add(core, "receiptDate", self.days("received")[0])
        _add(core, "beginPerformanceDate", self.days("calibrated")[0])
        _add(core, "endPerformanceDate", self.days("calibrated")[-1])
        _add(core, "performanceLocation", self.particulars.place_kind)
        if self.detail("certificate.issued"):
            _add(core, "issueDate", self.days("issued")[-1])
        if replaced := self.detail("certificate.replaces"):
            change = _add(core, "reportAmendedSubstituted")
            _add(change, "typeOfChange", "substituted")
            _add(change, "replacedUniqueIdentifier", replaced)

    def days(self, key: str) -> list[date]:
        written = self.detail(f"certificate.{key}")
        if not (days := days_in(written, months=False)):
            cause = f"a digital certificate needs a day here, and {quoted(written)} names none for certain"
            raise InputError(
                cause, f"Write {key} = 2026-03-01 under [certificate].", key=f"certificate.{key}"
            )
        return days

    def identification(self, parent: Element, issuer: str, label: str, value: str) -> None:
        own = _add(parent, "identification")
        _add(own, "issuer", issuer)
        _add(own, "value", value)
        self.text(own, "name", self.words(label))

    def contact(self, parent: Element, table: str) -> None:
        self.text(parent, "name", self.detail(f"{table}.name"))
        self.text(parent, "location/further", self.detail(f"{table}.address"))

    def statement(self, parent: Element, statement: Statement, norm: str) -> None:
        own = _add(parent, "statement", refType="basic_conformity" if statement.verdict else "")
        self.text(own, "name", statement.name)
        if statement.verdict:
            _add(own, "convention", statement.rule)
            _add(own, "norm", norm)
        self.text(own, "declaration", statement.text)
        if statement.verdict:
            _add(own, "conformity", _conformity(statement.verdict))

    def measurement(self, own: Element, measurement: Measurement, norm: str, method: Sequence[str]) -> None:
        self.text(own, "name", measurement.name)
        used = _add(own, "usedMethods/usedMethod")
        self.text(used, "name", self.detail("certificate.method") or norm)
        self.text(used, "description", *method)
        _add(used, "norm", norm)
        self.software(_add(own, "usedSoftware"))
        if self.particulars.equipment:
            self.equipment(_add(own, "measuringEquipments"))
        if measurement.status or any(map(self.particulars.conditions.get, _CONDITIONS)):
            self.conditions(_add(own, "influenceConditions"), measurement)
        results = _add(own, "results")
        for outcome in measurement.outcomes:
            result = _add(results, "result", refType=f"scopedyn_{outcome.key}")
            self.text(result, "name", outcome.name)
            if outcome.notes:
                self.text(result, "description", outcome.notes)
            table = _add(result, "data/list", refType="basic_1IndexTable")
            for column in outcome.columns:
                self.column(table, column)

    def equipment(self, parent: Element) -> None:
        for entry in self.particulars.equipment:
            own = _add(parent, "measuringEquipment")
            self.text(own, "name", entry.name)
            if entry.due:
                self.text(own, "description", f"{self.words('due')}: {entry.due}")
            listed = _add(own, "identifications")
            self.identification(listed, "manufacturer", "serial", entry.serial)
            self.identification(listed, "other", "certificate", entry.certificate)

    def conditions(self, parent: Element, measurement: Measurement) -> None:
        if measurement.status:
            own = _add(parent, "influenceCondition")
            self.text(own, "name", self.words("stage"))
            _add(own, "status", measurement.status)
            self.text(own, "data/text", measurement.state)
        for key, (ref_type, units) in _CONDITIONS.items():
            if not (written := self.detail(f"conditions.{key}")):
                continue
            own = _add(parent, "influenceCondition", refType=ref_type)
            self.text(own, "name", self.words(key))
            # Whether a ± is a range or an uncertainty is not known, so that stays in the text.
            self.text(own, "description", written)
            more = rf"(?:{_SPREAD}\s*(?:{units}))?(?:\s*(?i:r\.?h\.?))?"
            pattern = rf"\(?\s*(-?{_NUMBER}){_SPREAD}?\s*\)?\s*({units}){more}"
            if found := re.fullmatch(pattern, written[:100].replace("−", "-")):
                real = _add(own, "data/quantity/si:real")
                _add(real, "si:value", found[1].replace(",", "."))
                _add(real, "si:unit", _UNITS[found[2]])
            else:
                self.text(own, "data/quantity/noQuantity", written)

    def column(self, parent: Element, column: Column) -> None:
        own = _add(parent, "quantity", refType=column.ref_type)
        self.text(own, "name", column.name)
        values = _add(own, "si:realListXMLList")
        _add(values, "si:valueXMLList", " ".join(column.values))
        if column.unit not in _UNITS:
            raise InputError(
                f"{quoted(column.unit)} is no unit of a digital certificate", "Use its SI symbol."
            )
        _add(values, "si:unitXMLList", _UNITS[column.unit])
        if stated := column.uncertainty:
            expanded = _add(values, "si:measurementUncertaintyUnivariateXMLList/si:expandedMUXMLList")
            _add(expanded, "si:valueExpandedMUXMLList", " ".join(stated.expanded))
            _add(expanded, "si:coverageFactorXMLList", " ".join(stated.k))
            _add(expanded, "si:coverageProbabilityXMLList", " ".join(stated.coverage))
        if judged := column.conformity:
            about = _add(own, "measurementMetaData/metaData", refType="basic_conformity")
            _add(about, "conformityXMLList", " ".join(map(_conformity, judged.verdicts)))
            data = _add(about, "data")
            for limit in judged.limits:
                self.column(data, limit)
