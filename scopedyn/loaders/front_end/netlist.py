"""A linear SPICE netlist as a flat circuit."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace

from scopedyn.circuits.circuit import GROUND, Circuit, Element
from scopedyn.core import caps
from scopedyn.core.errors import InputError, located, quoted, suggestion
from scopedyn.core.remarks import Remark
from scopedyn.loaders.front_end.netlist_lines import (
    Statement,
    doubts_about,
    element_of,
    node_named,
    spice_number,
    statements,
)
from scopedyn.loaders.text import PathLike, read_text
from scopedyn.loaders.vocabulary import Unused, accounted, vocabulary

NETLIST_BYTES = caps.MIB
ELEMENTS = 1_000
DEPTH = 20
_WARNINGS = 20
_NO_NETLISTS = (
    (r"Version \d.*\s+SHEET ", "an LTspice schematic", "Choose View, SPICE Netlist, and save that."),
    (r"\(kicad_sch|EESchema ", "a KiCad schematic", "Choose File, Export, Netlist, and its SPICE format."),
    (r"\(export\s", "KiCad's netlist for a circuit board", "Export the netlist in the SPICE format."),
    (r"<Qucs Schematic", "a Qucs schematic", "Save its SPICE netlist."),
)


@dataclass
class _Block:
    """The main circuit or a subcircuit, with its elements and its instances of subcircuits by name."""

    name: str = ""
    pins: tuple[str, ...] = ()
    line: int = 0
    members: dict[str, Element | Statement] = field(default_factory=dict)


def read_netlist(path: PathLike, ports: tuple[str, str] = ("in", "out")) -> Circuit:
    """Read a netlist. The source and the load are no part of it."""
    text = read_text(path, NETLIST_BYTES)
    for signature, what, remedy in _NO_NETLISTS:
        if re.match(signature, text.content.lstrip()[:200]):
            raise InputError(f"this is {what}, not a SPICE netlist", remedy, file=text.origin.name)
    reader, lines, origin = _Reader(text.origin.name), list(statements(text.content)), text.origin
    if lines and _is_title(lines[0], {*ports, *(word for line in lines[1:] for word in line.words[1:])}):
        origin = origin.noting("line 1 is taken as the title.")
        del lines[0]
    reader.read(iter(lines))
    elements = tuple(reader.flattened(reader.main, "", {}, ()))
    origin = accounted(
        origin.warning(*reader.warnings[:_WARNINGS]),
        vocabulary("netlists"),
        reader.unused,
        "If the circuit depends on it, put its effect into the elements. Then remove it.",
    )
    nodes = {node for element in elements for node in element.nodes}
    return Circuit(elements, (_port(ports[0], nodes), _port(ports[1], nodes)), origin, reader.sweep)


def _port(name: str, nodes: set[str]) -> str:
    """Return a port's node. KiCad puts a slash before each label."""
    node = node_named(name)
    return f"/{node}" if node not in nodes and f"/{node}" in nodes else node


class _Reader:
    def __init__(self, file: str) -> None:
        self.file = file
        self.main = self.block = _Block()
        self.subcircuits: dict[str, _Block] = {}
        self.sweep: tuple[float, float] | None = None
        self.global_nodes = {GROUND}
        self.unused: list[Unused] = []
        self.warnings: list[Remark] = []
        self.count = 0

    def read(self, lines: Iterator[Statement]) -> None:
        for statement in lines:
            word = statement.words[0].casefold()
            with located(self.file, statement.line):
                if word == ".end":
                    if after := next(lines, None):
                        self.leave_out(f"line {after.line} and the rest follow .end, and are left out.")
                    break
                if word == ".control":
                    if not any(later.words[0].casefold() == ".endc" for later in lines):
                        raise InputError("this .control block never ends", "Add .endc, or remove the block.")
                    self.leave_out(f"line {statement.line}: the .control block is left out, and never run.")
                elif word[0] == ".":
                    self.directive(word, statement)
                else:
                    self.add(statement)
        if self.block is not self.main:
            cause = f"the subcircuit {quoted(self.block.name)} never ends"
            raise InputError(cause, "Add .ends.", file=self.file, line=self.block.line)

    def leave_out(self, text: str) -> None:
        self.warnings.append(Remark("line_left_out", text))

    def directive(self, word: str, statement: Statement) -> None:
        words = statement.words[1:]
        if word == ".subckt":
            pins = tuple(map(node_named, words[1:]))
            if self.block is not self.main or not pins or words[0].casefold() in self.subcircuits:
                remedy = "Write .subckt name pin pin ..., once for each name, and outside other subcircuits."
                raise InputError("a subcircuit cannot be defined like this", remedy)
            if len(set(pins)) < len(pins) or GROUND in pins or any("=" in pin or ":" in pin for pin in pins):
                raise InputError(
                    "the pins repeat, or hold ground or a parameter", "Give each pin its own name."
                )
            self.block = self.subcircuits[words[0].casefold()] = _Block(words[0], pins, statement.line)
        elif word == ".ends" and self.block is not self.main:
            self.block = self.main
        elif word == ".ac" and len(words) == 4:
            self.sweep = spice_number(words[2]), spice_number(words[3])
            self.warnings += doubts_about(statement)
        elif word == ".global":
            self.global_nodes.update(map(node_named, words))
        elif word in (".opt", ".option", ".options"):
            names = (option.partition("=")[0] for option in words)
            self.unused += (Unused(name, f"the option {quoted(name)}", line=statement.line) for name in names)
        elif vocabulary("netlists").named(word, ["analysis"]):
            self.unused.append(Unused(word))
        else:
            remedy = "Put the whole circuit in this one file, with plain values and without models."
            raise InputError(f"{quoted(statement.words[0])} is not supported here", remedy)

    def add(self, statement: Statement) -> None:
        name = statement.words[0]
        if name.casefold() in self.block.members:
            raise InputError(f"{quoted(name)} is defined twice", "Rename one.")
        if "." in name or not name[0].isalpha():
            raise InputError(
                f"{quoted(name)} is not an element's name", "Begin with its letter, and use no dots."
            )
        if name[0] in "Xx" and len(statement.words) < 3:
            raise InputError(f"{quoted(name)} lacks its nodes", "Write it as: X1 node node subcircuit.")
        self.block.members[name.casefold()] = statement if name[0] in "Xx" else element_of(statement)
        self.warnings += doubts_about(statement)
        self.unused += (
            Unused(key) for key, _ in statement.parameters if vocabulary("netlists").harmless(key)
        )

    def flattened(
        self, block: _Block, prefix: str, pins: Mapping[str, str], above: tuple[str, ...]
    ) -> Iterator[Element]:
        """Yield a block's elements under the instance's `prefix`, with its pins on the nodes outside."""

        def outside(node: str) -> str:
            # To LTspice, any node whose name begins with $G_ is global.
            inner = prefix and node not in self.global_nodes and not node.startswith("$g_")
            # No node that is typed can hold a space, so an inner one cannot clash with it.
            return pins.get(node, f"{node} in {prefix[:-1]}" if inner else node)

        for member in block.members.values():
            self.count += 1
            with located(self.file, member.line):
                caps.at_most(self.count, ELEMENTS, "elements and instances", "Split the circuit.")
                if isinstance(member, Element):
                    yield _placed(member, block, prefix, tuple(map(outside, member.nodes)))
                    continue
                name, *nodes, _ = member.words
                inner = self.subcircuit_of(member, above)
                wired = dict(zip(inner.pins, (outside(node_named(node)) for node in nodes), strict=True))
                yield from self.flattened(inner, f"{prefix}{name}.", wired, (*above, inner.name))

    def subcircuit_of(self, instance: Statement, above: tuple[str, ...]) -> _Block:
        name, *nodes, wanted = instance.words
        if instance.parameters:
            raise InputError(f"{quoted(name)} passes parameters", "Define a subcircuit with plain values.")
        inner = self.subcircuits.get(wanted.casefold())
        if inner is None:
            remedy = suggestion(wanted, self.subcircuits) if self.subcircuits else "Define it with .subckt."
            raise InputError(f"{quoted(wanted)} is not a subcircuit of this netlist", remedy)
        if inner.name in above:
            circle = " > ".join([*above, inner.name])
            raise InputError(f"a subcircuit holds itself: {circle}", "Remove the recursion.")
        caps.at_most(len(above) + 1, DEPTH, "levels of subcircuits", "Flatten some of them.")
        if len(nodes) != len(inner.pins):
            cause = f"{quoted(name)} has {len(nodes)} nodes, and its subcircuit {len(inner.pins)} pins"
            raise InputError(cause, "Give one node for each pin.")
        return inner


def _placed(element: Element, block: _Block, prefix: str, nodes: tuple[str, ...]) -> Element:
    if nodes[0] == nodes[1]:
        raise InputError(f"both ends of {quoted(prefix + element.name)} are on one node", "Check its nodes.")
    if element.sensed and not (element.sensed[0] in "Vv" and element.sensed.casefold() in block.members):
        cause = f"{quoted(element.name)} senses {quoted(element.sensed)}, which is no V element beside it"
        raise InputError(cause, "Put a source of 0 V in the controlling branch.")
    return replace(
        element,
        name=prefix + element.name,
        nodes=nodes,
        sensed=element.sensed and prefix + element.sensed,
        defined_as=f"{block.name}.{element.name}" if prefix else element.name,
    )


def _is_title(statement: Statement, other_words: set[str]) -> bool:
    """Return whether a first line is a title. SPICE takes any for one, and so may lose an element."""
    name = statement.words[0]
    if statement.line > 1 or name[0] == ".":
        return False
    known = {GROUND, *(node_named(word).lstrip("/") for word in other_words)}
    linked = sum(node_named(word).lstrip("/") in known for word in statement.words[1:3])
    if not linked:
        return True
    if name[0] in "Xx" or (name[1:].isdigit() and name[0].isalpha()):
        return False
    if linked == 2 and re.match(r"[\d.{]", "".join(statement.words[3:4])):
        return False
    try:
        element_of(statement)
    except InputError:
        return True
    return False
