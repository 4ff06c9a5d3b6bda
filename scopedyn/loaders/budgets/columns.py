"""Which column of a lab's budget table is which, however its headings are spelt."""

import re
from dataclasses import dataclass, replace

from scopedyn.core.errors import choice, located, quoted
from scopedyn.loaders.tables.notation import looks_numeric
from scopedyn.loaders.tables.table import Heading, Table

HEADING_WORDS = frozenset(
    {"source", "contributor", "component", "quantity", "value", "unit", "units", "distribution", "distr", "k"}
    | {"divisor", "dof", "uncertainty", "sensitivity", "limit", "quelle", "wert", "verteilung", "rozkład"}
)
# Each role's headings, the surest first.
_ROLES = {
    "source": (
        "(uncertainty )?contributors?|sources? of (uncertainty|error)|uncertainty (source|component)s?",
        "sources?|quelle|źródło( niepewności)?",
        "components?|name|description|(input |influence )?(quantity|quantities)|influence|einflussgrösse",
        "item|term|symbol",
    ),
    "size": (
        "half ?width( a)?|semi ?range|(error )?limits?|limit value|tolerance|expanded( uncertainty)?( u)?",
        "(stated |quoted )?uncertainty( value)?|value of uncertainty|(mess)?unsicherheit",
        "values?|magnitude|size|wert|wartość|τιμή",
    ),
    "standard": (
        "(relative )?(standard|std) (uncertainty|unc|deviation|dev)( u( ?x)?( ?i)?)?|u( ?x)?( ?i)?",
    ),
    "contribution": ("(uncertainty )?contribution( u ?i?)?|c ?i? u( ?i)?",),
    "distribution": (
        "(probability |prob )?(distribution|dist(r|rib)?)( type)?|pdf|verteilung|rozkład|κατανομή",
    ),
    "divisor": ("d[ie]vis[oe]r|divider|div|teiler|dzielnik|διαιρέτης",),
    "k": ("k|k factor|coverage factor( k)?",),
    "dof": ("d ?o ?f|df|(degrees?|deg) of freedom( [vν]( ?i)?)?|([vν]|nu)( ?(i|eff))?|freiheitsgrade?",),
    "sensitivity": ("(sensitivity|sens)( coeff?\\w*| factor)?( c( ?i)?)?|c( ?i)?|coefficient",),
    "unit": ("units?|einheit|jednostka",),
    "note": ("notes?|comments?|remarks?|reference",),
    "metric": ("metric",),
    "method": ("scope method|method",),
}
# Numbers under these headings follow from the others, or only count the rows.
_HARMLESS = re.compile(r"|no?|nr|row|index|%|(u|c).*[2²]|.*(share|percent|variance|squared?|estimate|rank).*")
_METHODS = ("propagation", "envelope")
_UNIT_WORD = re.compile(r"(.+?)(?: in)? (%|percent|ppm|db|[pnuμm]?s|[pnuμmk]?v|[pnuμm]a)")
TYPE = re.compile(r"(?:typ[eu]? ?)?([AB])(?: (?:uncertaint|evaluation|contribution|component)\w*)?:?", re.I)


@dataclass(frozen=True)
class Columns:
    """A table with its columns by role."""

    table: Table
    roles: dict[str, int]
    warnings: tuple[str, ...]

    def cell(self, row: int, role: str) -> str:
        """Return a cell's text, or "" where the table has no such column or the cell holds only a dash."""
        text = self.table.rows[row].cells[self.roles[role]] if role in self.roles else ""
        return "" if text in ("-", "–", "—") else text

    def heading_unit(self, role: str) -> str:
        """Return the unit that a column's heading names, as in "Value (± %)" or "U in ps, k = 2"."""
        text = re.sub(r"[,;]? ?\bk ?= ?[\d.,]+[,;]?|±|\+/-|\([xy]_?i?\)", "", self.heading(role))
        heading = Heading(re.sub(r"\( *\)", "", text).strip())
        last_word = re.split(r"[ _/]", heading.text)[-1]
        return heading.unit.strip("-") or (last_word if _UNIT_WORD.fullmatch(heading.name) else "")

    def heading(self, role: str) -> str:
        return self.table.headings[self.roles[role]].text

    def narrowed(self, metric: str, method: str) -> "Columns":
        """Keep one metric's and one scope method's rows, where the table lists several as alternatives."""
        columns = self
        for role, wanted in (("metric", metric), ("method", method or _METHODS[0])):
            table = columns.table
            cells = (
                [Heading(columns.cell(i, role)).name for i in range(len(table.rows))]
                if role in self.roles
                else []
            )
            listed = [
                cell for cell in dict.fromkeys(cells) if cell and (role == "metric" or cell in _METHODS)
            ]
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
    """Give each column its role, and refuse a table without sources or sizes."""
    names = dict(enumerate(map(_name, table.headings)))
    roles: dict[str, int] = {}
    for role, patterns in _ROLES.items():
        for pattern in patterns:
            found = [column for column, name in names.items() if re.fullmatch(pattern.casefold(), name)]
            if role in ("standard", "contribution"):
                found = [column for column in found if _holds_numbers(table, column)][:1]
            if len(found) > 1 and role not in ("source", "note"):
                both = " and ".join(quoted(table.headings[column].text) for column in found[:2])
                raise table.error(f"{both} could each be the {role} column", "Remove or rename one.")
            if found and role not in roles:
                roles[role] = found[0]
                del names[found[0]]
    _add_unheaded(table, roles, names)
    if "source" not in roles or not {"size", "standard"} & set(roles):
        raise table.error(
            f"no column of {'uncertainties' if 'source' in roles else 'sources'} was found",
            "Head the columns: source, value, unit, distribution, k, dof. One table holds one budget's"
            " values.",
        )
    unread = [c for c, name in names.items() if not _HARMLESS.fullmatch(name) and _holds_numbers(table, c)]
    advice = "holds numbers, but was not used. If they are sensitivities or divisors, head it so."
    return Columns(table, roles, tuple(f"{table.label(column)} {advice}" for column in unread))


def _name(heading: Heading) -> str:
    text = re.sub(r"(?<=\w)[,;]? \bk ?= ?[\d.,]+", "", heading.text)
    name = Heading(text).name
    with_unit = _UNIT_WORD.fullmatch(name)
    name = with_unit[1] if with_unit else name
    if name == "u" and text.startswith("U") and not text.startswith("U("):
        return "expanded"
    return "contribution" if re.match(r"u_?i? ?\(y\)", text) else name


def _holds_numbers(table: Table, column: int) -> bool:
    cells = [row.cells[column] for row in table.rows if row.cells[column]]
    return 2 * sum(map(looks_numeric, cells)) > len(cells)


def _add_unheaded(table: Table, roles: dict[str, int], names: dict[int, str]) -> None:
    """Find the columns that their cells give away: the type of evaluation, and the sources."""
    for column, name in list(names.items()):
        cells = [row.cells[column] for row in table.rows if row.cells[column]]
        if not cells or _holds_numbers(table, column):
            continue
        role = "type" if all(map(TYPE.fullmatch, cells)) else "distribution" if name == "type" else "source"
        if role not in roles:
            roles[role] = column
            del names[column]
