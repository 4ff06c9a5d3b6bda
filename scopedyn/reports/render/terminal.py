"""A document's brief sections in a terminal, or as plain text when piped."""

import io
import shutil
from collections.abc import Iterator
from typing import IO

from rich import box
from rich.console import Console, RenderableType
from rich.table import Table as Grid
from rich.text import Text

from scopedyn.reports.document import Block, Bullets, Cell, Document, Facts, Paragraph, Table, as_cell

_STYLES = {"plain": "", "strong": "bold", "muted": "dim", "good": "green", "caution": "yellow", "bad": "red"}
_PIPED_WIDTH = 110
# A first column that would be narrower than this is not wrapped: its long names get lines of their own.
_LEAST_NAMES = 26


def show(document: Document, stream: IO[str]) -> None:
    """Print the title and the brief sections."""
    width = min(shutil.get_terminal_size().columns, 130) if stream.isatty() else _PIPED_WIDTH
    # Without a height, rich takes a plain terminal to have 80 columns.
    console = Console(file=stream, width=width, height=25, highlight=False, force_jupyter=False)
    title = _text(": ".join(filter(None, [document.title, document.subtitle])), "strong")
    console.print(title, *(_text(f"[{mark}]", "caution") for mark in document.marks))
    for section in document.whole().sections:
        if section.brief:
            console.print()
            if section.title:
                console.print(_text(section.title, "strong"))
            for place, block in enumerate(section.blocks):
                if place and isinstance(block, Table):
                    console.print()
                for renderable in _renderables(block, width):
                    console.print(renderable)


def as_text(document: Document) -> str:
    """Return what `show` prints, without colour."""
    stream = io.StringIO()
    show(document, stream)
    return "\n".join(line.rstrip() for line in stream.getvalue().splitlines())


def _text(content: str | Cell, tone: str = "") -> Text:
    cell = as_cell(content)
    # Control characters in a user's text must not reach the terminal.
    printable = "".join(letter if letter.isprintable() or letter == "\n" else " " for letter in cell.text)
    return Text(printable, _STYLES[tone or cell.tone])


def _renderables(block: Block, width: int) -> Iterator[RenderableType]:
    if isinstance(block, Paragraph):
        yield _text(block.text, block.tone)
    elif isinstance(block, Bullets | Facts):
        grid = Grid.grid(padding=(0, 1 if isinstance(block, Bullets) else 2))
        grid.add_column()
        grid.add_column(overflow="fold")
        if isinstance(block, Bullets):
            for item in block.items:
                grid.add_row("-", _text(item, block.tone))
        else:
            for label, value in block.pairs:
                grid.add_row(_text(label, "muted"), _text(value))
        yield grid
    elif isinstance(block, Table):
        if block.caption:
            yield _text(block.caption)
        yield from _table(block, width)


def _table(block: Table, width: int) -> Iterator[RenderableType]:
    rows = [list(map(_text, row)) for row in (block.headings, *block.rows)]
    names, *others = (max(cell.cell_len for cell in column) for column in zip(*rows, strict=True))
    room = width - sum(own + 2 for own in others)
    if -2 <= room < min(names, _LEAST_NAMES):
        for place, (name, *cells) in enumerate(rows):
            for cell, own, side in zip(cells, others, block.alignment[1:], strict=True):
                cell.align("left" if side == "l" else "right", own)
            if name.cell_len > room:
                yield name
                name = Text()
            yield Text.assemble(name, " " * (room + 2 - name.cell_len), Text("  ").join(cells))
            if not place:
                yield Text("─" * width)
    else:
        grid = Grid(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
        for heading, side in zip(block.headings, block.alignment, strict=True):
            grid.add_column(_text(heading), justify="left" if side == "l" else "right", overflow="fold")
        for row in block.rows:
            grid.add_row(*map(_text, row))
        yield grid
