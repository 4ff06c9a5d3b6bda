"""Which column of a lab's budget table is which, however its headings are spelt."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

from scopedyn.core.errors import choice, located, quoted
from scopedyn.core.remarks import Remark
from scopedyn.loaders.tables.notation import looks_numeric
from scopedyn.loaders.tables.table import Heading, Table
from scopedyn.loaders.vocabulary import BRACKETED, Unused, accounted, vocabulary, without_k

# The terms that can head each role's column, the surest first.
_ROLES = {
    "source": ("contributor", "source", "component", "item"),
    "standard": ("standard",),
    "size": ("limit", "uncertainty", "plus_minus", "value", "specification"),
    "k": ("coverage_factor",),
    "note": ("remark",),
} | {
    role: (role,)
    for role in (
        "contribution", "distribution", "divisor", "coverage", "dof", "sensitivity", "unit", "upper", "lower",
        "metric", "method",
    )
}  # fmt: skip
_TERMS = tuple(term for terms in _ROLES.values() for term in terms)
_METHODS = ("propagation", "envelope")
_UNIT_WORD = re.compile(
    r"(.+?)(?: in |[ _/]|(?<=[±-]))(%|percent|ppm|db|[pnuµμm]?s|[pnuµμmk]?v|[pnuµμm]a)", re.IGNORECASE
)
_SYMBOL = re.compile(r"(?<=\w) (?:[cuxkνv]_?i?|[uU]_?i? ?\([xyi_]+\))$")
_SIGNS = {"+": "plus", "-": "minus", "−": "minus", "–": "minus"}
LEVEL = re.compile(r"[ ,;]*(?:p ?= ?)?(?<![\d.,])([5-9]\d(?:[.,]\d+)?|100) ?%", re.IGNORECASE)
ROOT = re.compile(
    r"(\d*)[*·×]?(?:(?:√|sqrt|root|wurzel) ?\(?(\d+)\)?|(?<!\d)(\d+)\^\(?(?:0?[.,]5|1/2)\)?)", re.I
)
_TYPE = re.compile(
    r"(?:(?:typ[eu]?|tipo|タイプ) ?)?([AB])"
    r"(?: ?(?:类|タイプ)| (?:uncertaint|evaluation|contribution|component)\w*)?:?",
    re.IGNORECASE,
)


def is_heading(text: str) -> bool:
    """Return whether a cell could head a column of a budget."""
    return vocabulary("budgets").mentions(text, *(term for term in _TERMS if term != "remark"))


def type_in(text: str) -> str:
    """Return the A or B that a cell such as "Type A" names, or ""."""
    found = _TYPE.fullmatch(text)
    return found[1].upper() if found else ""


@dataclass(frozen=True)
class Columns:
    """A table with its columns by role."""

    table: Table
    roles: dict[str, int]

    def cell(self, row: int, role: str) -> str:
        """Return a cell's text, or "" where the table has no such column or the cell holds only a dash."""
        if role not in self.roles:
            return ""
        text = self.table.rows[row].cells[self.roles[role]]
        return "" if text in ("-", "–", "—") else text

    def heading_unit(self, role: str) -> str:
        """Return the unit that a column's heading names, as in "Value (± %)" or "U in ps, k = 2"."""
        heading = _plain(self.heading(role))
        worded = _UNIT_WORD.fullmatch(heading.text)
        unit = heading.unit.strip("-") or (worded[2] if worded else "")
        return "%" if unit.casefold() == "percent" else unit

    def heading(self, role: str) -> str:
        return self.table.headings[self.roles[role]].text

    def narrowed(self, metric: str, method: str) -> "Columns":
        """Keep one metric's and one scope method's rows, where the table lists several as alternatives."""
        columns = self
        for role, wanted in (("metric", metric), ("method", method or _METHODS[0])):
            if role not in self.roles:
                continue
            table = columns.table
            cells = [Heading(columns.cell(i, role)).name for i in range(len(table.rows))]
            listed = [
                cell for cell in dict.fromkeys(cells) if cell and (role == "metric" or cell in _METHODS)
            ]
            is_other = role == "metric" and wanted and len(listed) == 1 and all(cells)
            if is_other and listed[0] != Heading(wanted).name:
                said = Remark("other_metric", f"its rows are for {listed[0]}, not for {wanted}.")
                columns = replace(columns, table=table.warning(said))
            if len(listed) < 2:
                continue
            if not wanted:
                raise table.error("the table holds the rows of several metrics", "Choose one with --metric.")
            with located(table.origin.name):
                chosen = choice(Heading(wanted).name, listed, f"{role} of this table")
            rows = tuple(
                row
                for row, cell in zip(table.rows, cells, strict=True)
                if cell == chosen or cell not in listed
            )
            origin = table.origin.noting(f"rows for another {role} than {chosen} are left out.")
            columns = replace(columns, table=replace(table, rows=rows, origin=origin))
        return columns


def columns_of(table: Table) -> Columns:
    """Give each column its role, account for all that has none, and refuse a table without sizes."""
    terms = {column: _term(heading.text) for column, heading in enumerate(table.headings)}
    roles: dict[str, int] = {}
    for role, wanted in _ROLES.items():
        for term in wanted:
            found = [column for column, own in terms.items() if own == term]
            if role in ("standard", "contribution"):
                found = [column for column in found if _holds_numbers(table, column)][:1]
            if role == "unit" and len(found) > 1:
                size = roles.get("size", roles.get("standard", 0))
                found = [column for column in found if column == size + 1] or found
            if len(found) > 1 and role not in ("source", "note"):
                both = " and ".join(quoted(table.headings[column].text) for column in found[:2])
                raise table.error(f"{both} could each be the {role} column", "Remove or rename one.")
            if found:
                roles[role] = found[0]
                break
    _settle_sizes(table, roles, terms)
    _add_unheaded(table, roles)
    if "source" not in roles or not {"size", "standard", "upper"} & set(roles):
        raise table.error(
            f"no column of {'uncertainties' if 'source' in roles else 'sources'} was found",
            "Head the columns: source, value, unit, distribution, k, dof. One table holds one budget's"
            " values.",
        )
    advice = "A table's columns are source, value, unit, distribution, divisor, dof and sensitivity."
    unused = [*_unused(table, roles), *table.settings()]
    return Columns(
        replace(table, origin=accounted(table.origin, vocabulary("budgets"), unused, advice)), roles
    )


def _plain(text: str) -> Heading:
    """Return a heading without what it says of coverage, and without a symbol's argument."""
    text = re.sub(r"\([xy]_?i?\)|(?<=[(\[]) ?(±|\+/?-)", "", LEVEL.sub("", without_k(text)[0]))
    return Heading(re.sub(r"[(\[][ ,;]*[)\]]", "", text).strip())


def _term(text: str) -> str | None:
    if re.fullmatch(r"u_?i? ?\(y\)(?! ?\^?[2²]).*", text):
        return "contribution"
    name = re.sub(rf"{BRACKETED.pattern}| / \S+$", "", _plain(text).text).strip()
    worded = _UNIT_WORD.fullmatch(name)
    name = worded[1] if worded else name
    if name == "U" and not text.startswith("U("):
        return "limit"
    names = (_SIGNS.get(name, name), _SYMBOL.sub("", name), re.sub(r"(?<=[^ -~])[ -~]+$", "", name))
    term = next(filter(None, (vocabulary("budgets").named(own, _TERMS) for own in names)), None)
    if (term == "value" or not name) and re.search(r"±|\+/-", text):
        return "plus_minus"
    # Whatever it is called, an uncertainty at k = 2 is not yet a standard one.
    return "limit" if term == "standard" and without_k(text)[1] not in (None, 1) else term


def _settle_sizes(table: Table, roles: dict[str, int], terms: dict[int, str | None]) -> None:
    """Choose between one column of sizes and two of limits, and note a column of estimates beside them."""
    if {"upper", "lower"} <= roles.keys() and terms.get(roles.get("size", -1)) in (None, "value"):
        roles.pop("size", None)
    else:
        roles.pop("upper", None)
        roles.pop("lower", None)
    for column, term in terms.items():
        if term == "specification" and terms.get(roles.get("size", -1)) == "value":
            _refuse_estimates(table, roles["size"], column)
        is_estimate = term == "value" or vocabulary("budgets").named(
            table.headings[column].text, ["estimate"]
        )
        if is_estimate and column not in roles.values():
            roles.setdefault("estimate", column)


def _refuse_estimates(table: Table, values: int, errors: int) -> None:
    """Refuse values that dwarf the errors beside them, as estimates would."""
    for i, row in enumerate(table.rows):
        if looks_numeric(row.cells[values]) and looks_numeric(row.cells[errors]):
            (value, unit), (error, its_unit) = table.quantity(i, values), table.quantity(i, errors)
            if 0 < 10 * abs(error) < abs(value) and unit == its_unit:
                both = " and ".join(quoted(table.headings[column].text) for column in (values, errors))
                raise table.error(
                    f"{both} could each be the size column", 'Head the right one "uncertainty".'
                )


def _cells(table: Table, column: int) -> list[str]:
    return [row.cells[column] for row in table.rows if row.cells[column]]


def _is_number(cell: str) -> bool:
    return looks_numeric(cell) or bool(ROOT.fullmatch(cell)) or bool(re.match(r"(\+/?-|[+−-]) ?\d", cell))


def _holds_numbers(table: Table, column: int) -> bool:
    cells = _cells(table, column)
    return 2 * sum(map(_is_number, cells)) > len(cells)


def _add_unheaded(table: Table, roles: dict[str, int]) -> None:
    """Find the columns that their cells give away: the type of evaluation, and the sources."""
    for column, heading in enumerate(table.headings):
        cells = [] if column in roles.values() else _cells(table, column)
        if not cells or _holds_numbers(table, column):
            continue
        is_type = vocabulary("budgets").named(heading.text, ["type"])
        roles.setdefault(
            "type" if all(map(type_in, cells)) else "distribution" if is_type else "source", column
        )


def _unused(table: Table, roles: dict[str, int]) -> Iterator[Unused]:
    words, used = vocabulary("budgets"), {column for role, column in roles.items() if role != "estimate"}
    for column, heading in enumerate(table.headings):
        if column in used or not (cells := _cells(table, column)):
            continue
        numbers = [cell for cell in cells if _is_number(cell)]
        if words.changes(heading.text):
            # Zeros, or one word throughout, say that there is nothing to apply.
            numbers = cells if len(set(cells)) > 1 else [cell for cell in numbers if cell.strip("0.,")]
        name = heading.text
        if not name.strip("# ") and cells == [str(n + 1) for n in range(len(cells))]:
            name = "number"
        for role in {"divisor", "dof", "sensitivity"} - roles.keys():
            if numbers and words.mentions(name, role) and not words.harmless(name):
                cause = f"its heading speaks of the {role}, but is not understood"
                raise table.error(cause, f'Head it "{role}", or remove it.', column=column)
        worded = _UNIT_WORD.fullmatch(name)
        yield Unused(worded[1] if worded else name, table.label(column), bool(numbers), table.heading_line)
