"""A generator's certificate with its technical record, or the report of a study; and both as data."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from scopedyn.procedures.generator.result import (
    VOLTAGE,
    GeneratorCalibration,
    Level,
    Measured,
    at_stage,
    last_stage,
)
from scopedyn.reports.document import Block, Cell, Document, Facts, Paragraph, Section, Table, Tone
from scopedyn.reports.layouts.certificate import certificate
from scopedyn.reports.layouts.generator import plots, record, sentences
from scopedyn.reports.layouts.generator.stated import heading, quantities, stated
from scopedyn.reports.layouts.parts import VERDICT_TONES, caveats, marks, provenance

_Rows = list[list[str | Cell]]
_NONE = Cell("–", tone="muted")


def document(result: GeneratorCalibration, *, apart: bool = False) -> Document:
    """Return the pages. For a workbook, each mean and its U stand `apart`, so that both are numbers."""
    words, recorded = result.particulars.words, [level for level in result.levels if level.shots]
    figures = plots.by_name(recorded)
    results = Section(
        words("results"), [own for rows in quantities(result).values() for own in _table(result, rows)]
    )
    if result.standard is None:
        summary = Section("Result", list(_summary(result, apart)), brief=True)
        method = Section("Method", [Paragraph(text) for text in sentences.method(result)])
        sections = [summary, method, *caveats(result), results, *record.sections(result), provenance(result)]
        stamps = [*marks(result), *(["INCOMPLETE"] if result.incomplete else [])]
        return Document("Study of repeatability and reproducibility", sections, marks=stamps, plots=figures)
    waveforms = [Section(words("waveforms"), plots.of_level(_shown(recorded)))] if recorded else []
    pages = certificate(
        result,
        result.particulars,
        subtitle=sentences.subject(result),
        statement=_statement(result, apart),
        method=list(sentences.method(result)),
        results=[results, *waveforms],
        annexes=list(record.sections(result)),
        gaps=result.gaps,
    )
    return replace(pages, plots=figures)


def workbook(result: GeneratorCalibration) -> bytes:
    """Return the certificate and its record, and then a live sheet for each budget."""
    from scopedyn.reports.layouts.budget.workbook import live_sheet
    from scopedyn.reports.render.xlsx import as_xlsx

    pages, by_coverage = document(result, apart=True), result.settings["coverage"] is not None
    budgets = [
        replace(own.budget, name=f"{level.name} {own.label}")
        for level in result.levels
        for own in level.quantities.values()
        if own.budget
    ]
    # A name with a plain minus can be typed, as `budget --sheet` needs.
    sheets = [
        live_sheet(own, own.name.replace("−", "-"), marks=pages.marks, by_coverage=by_coverage)
        for own in budgets
    ]
    return as_xlsx(pages.whole(), more=sheets)


def archive(result: GeneratorCalibration) -> bytes:
    from scopedyn.reports.layouts.generator.exports import as_archive

    return as_archive(result)


def dcc(result: GeneratorCalibration) -> bytes:
    from scopedyn.reports.layouts.generator.exports import as_certificate

    return as_certificate(result)


def _shown(recorded: Sequence[Level]) -> Level:
    """Return the level whose waveforms the certificate shows: the last stage's highest, positive first."""
    levels = at_stage(recorded, last_stage(recorded))
    return max(levels, key=lambda level: (abs(level.voltage), level.voltage))


def _tone(verdict: str | None) -> Tone:
    return VERDICT_TONES[verdict] if verdict else "plain"


def _verdict(verdict: str | None) -> Cell:
    return Cell(verdict, tone=_tone(verdict)) if verdict else _NONE


def _statement(result: GeneratorCalibration, apart: bool) -> Section:
    words, said = (
        result.particulars.words,
        [sentences.statement(result, own) for own in sentences.stages(result)],
    )
    rule = f"{result.settings['decision_rule'].capitalize()} acceptance" if result.verdict else ""
    facts = {
        "measured": "" if result.verdict == "pass" else sentences.measured(result),
        "not_measured": sentences.not_measured(result),
        "not_plain": "\n".join(sentences.doubts(result)),
        "set_aside": sentences.set_aside(result),
        "rule": rule,
    }
    blocks: list[Block] = [Paragraph(text, _tone(verdict)) for verdict, text in dict.fromkeys(said)]
    blocks += [Facts([(words(key), text) for key, text in facts.items() if text]), *_summary(result, apart)]
    return Section(words("conformity" if result.verdict else "summary"), blocks, brief=True)


def _level_cells(result: GeneratorCalibration, level: Level) -> list[str | Cell]:
    if not last_stage(result.levels):
        return [level.name]
    name = level.name.replace(f" {level.stage}", "")
    return [name, sentences.stage_name(result, level.stage) or result.particulars.words("no_stage")]


def _level_headings(result: GeneratorCalibration) -> list[str]:
    return [
        result.particulars.words(key) for key in ("level", "stage")[: 2 if last_stage(result.levels) else 1]
    ]


def _summary(result: GeneratorCalibration, apart: bool) -> Iterator[Block]:
    words, columns = result.particulars.words, quantities(result)
    judged = any(level.verdict for level in result.levels)
    rows: _Rows = []
    for level in sorted(result.levels, key=lambda level: level.stage or "~"):
        row = _level_cells(result, level)
        for own in map(level.quantities.get, columns):
            row += _mean_and_u(own, apart) if own else [_NONE] * (1 + apart)
        rows.append(row + [_verdict(level.verdict)] * judged)
    first = _level_headings(result)
    named = [text for own in columns.values() for text in (heading(own[0][1]), *["U"] * apart)]
    headings = [*first, *named, *[words("verdict")] * judged]
    yield Table(headings, rows, words("mean_and_u"), ("l" * len(first)).ljust(len(headings), "r"))
    if result.incomplete:
        yield Paragraph(sentences.INCOMPLETE, "muted")


def _mean_and_u(own: Measured, apart: bool) -> list[Cell]:
    figures, tone = stated(own), _tone(None if own.verdict == "pass" else own.verdict)
    expanded = (figures.expanded or "n/a") + " *" * own.incomplete
    if apart:
        return [Cell(figures.mean, own.scale * own.mean, tone), Cell(expanded, tone=tone)]
    return [Cell(f"{figures.mean} ± {expanded}", tone=tone)]


def _table(result: GeneratorCalibration, entries: Sequence[tuple[Level, Measured]]) -> Iterator[Block]:
    """Yield one quantity at every level, less the columns that it has nothing for."""
    words, rows = result.particulars.words, []
    for level, own in entries:
        figures, of_shots = stated(own), own.metric.name != VOLTAGE
        several = of_shots or own.standard_deviation is not None
        row = {
            words("shots"): Cell(str(len(level.shots)) if of_shots else ""),
            words("mean"): Cell(figures.mean, own.scale * own.mean, "strong"),
            "U": Cell(figures.expanded or "n/a", tone="strong"),
            "": Cell("†" * own.at_cmc + "*" * own.incomplete),
            "k": Cell(figures.k),
            words("lowest"): Cell(figures.lowest * several),
            words("highest"): Cell(figures.highest * several),
            words("nominal"): Cell(figures.nominal),
            words("lower"): Cell(figures.lower),
            words("upper"): Cell(figures.upper),
            words("verdict"): Cell(own.verdict or "", tone=_tone(own.verdict)),
        }
        rows.append(row)
    kept, first = [key for key in rows[0] if any(row[key].text for row in rows)], _level_headings(result)
    cells: _Rows = [
        [*_level_cells(result, level), *(row[key] if row[key].text or not key else _NONE for key in kept)]
        for (level, _), row in zip(entries, rows, strict=True)
    ]
    align = "l" * len(first) + "".join("r" if key else "l" for key in kept)
    yield Table([*first, *kept], cells, heading(entries[0][1]), align)
    if notes := " ".join(sentences.notes(result, entries)):
        yield Paragraph(notes, "muted")
