"""A linear circuit between two ports, and what is known of its parts."""

import math
from collections import Counter
from dataclasses import dataclass

from scopedyn.core.errors import InputError, quoted
from scopedyn.core.origin import Origin

GROUND = "0"
PORT_OHM = 50.0
PASSIVE = "RLC"
# These set a voltage, so their current is an unknown of its own. V is a source of 0 V that senses a current.
WITH_BRANCH = "EHV"
BOLTZMANN_EV = 8.617333262e-5
ZERO_CELSIUS = 273.15


@dataclass(frozen=True)
class Element:
    """`name` has the subcircuit instances before it, as in X1.R2; `defined_as` has the subcircuit's name.

    `nodes` are the two terminals, and then those of a controlling voltage. `sensed` names a controlling
    current's V element. `esr` and `esl` are in series with it, where the netlist gives them.
    """

    name: str
    kind: str
    nodes: tuple[str, ...]
    value: float
    line: int
    sensed: str = ""
    defined_as: str = ""
    esr: float = 0.0
    esl: float = 0.0


@dataclass(frozen=True)
class Ageing:
    """A rated life at a temperature, and the activation energy that carries it to others."""

    hours: float
    celsius: float
    activation_ev: float

    def hours_at(self, celsius: float) -> float:
        """Return the Arrhenius life: L = L0 exp(-Ea / k (1 / T0 - 1 / T))."""
        gap = 1 / (self.celsius + ZERO_CELSIUS) - 1 / (celsius + ZERO_CELSIUS)
        exponent = -self.activation_ev / BOLTZMANN_EV * gap
        return self.hours * math.exp(exponent) if exponent < 700 else math.inf


@dataclass(frozen=True)
class Part:
    """An element as bought. `tolerance` is a fraction, which `divisor` makes a standard deviation.

    `coefficient` is the fractional change per kelvin. `span` is the part's own half range of temperature.
    """

    element: Element
    tolerance: float = 0.0
    distribution: str = "rectangular"
    divisor: float = math.sqrt(3)
    coefficient: float = 0.0
    esr: float = 0.0
    esl: float = 0.0
    span: float | None = None
    ageing: Ageing | None = None

    def quality(self, frequency: float) -> float | None:
        """Return Q = 1 / (2 pi f C R) of a capacitor, or 2 pi f L / R of an inductor, if it has an ESR."""
        if not self.esr or self.element.kind not in "LC":
            return None
        product = 2 * math.pi * frequency * self.element.value
        return (product if self.element.kind == "L" else 1 / product) / self.esr


@dataclass(frozen=True)
class Circuit:
    """Elements whose nodes all have a defined voltage once the two `ports` are terminated."""

    elements: tuple[Element, ...]
    ports: tuple[str, str]
    origin: Origin
    sweep: tuple[float, float] | None = None  # The ends of the netlist's own .ac line.

    def __post_init__(self) -> None:
        uses = Counter(node for element in self.elements for node in element.nodes)
        for port in self.ports:
            if port not in uses or port == GROUND or self.ports[0] == self.ports[1]:
                nodes = ", ".join([node for node in uses if node != GROUND and " " not in node][:20])
                raise self.error(
                    f"the netlist has no node {quoted(port)} that could be a port of its own",
                    "Name the ports in and out, or pass --input-node and --output-node."
                    + f" Its nodes are: {nodes}." * bool(nodes),
                )
        held = self._held()
        for element in self.elements:
            for node in element.nodes:
                if node not in held or (uses[node] == 1 and node not in (GROUND, *self.ports)):
                    why = (
                        "only this element touches it"
                        if uses[node] == 1
                        else "no path leads to ground or a port"
                    )
                    cause = f"the node {quoted(node)} of {element.name} floats: {why}"
                    raise self.error(cause, "Check its spelling, or connect it.", element)

    def error(self, cause: str, remedy: str, element: Element | None = None) -> InputError:
        return InputError(cause, remedy, file=self.origin.name, line=element.line if element else None)

    def _held(self) -> set[str]:
        """Return the nodes that elements other than current sources link to ground or to a port."""
        links = [set(element.nodes[:2]) for element in self.elements if element.kind not in "FG"]
        held = {GROUND, *self.ports}
        while more := {node for link in links if link & held for node in link} - held:
            held |= more
        return held
