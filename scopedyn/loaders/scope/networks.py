"""The oscilloscope's reflection and the chain's links, from whatever kind of file holds them."""

import os
from dataclasses import replace
from typing import Any

import numpy as np

from scopedyn.core.errors import InputError
from scopedyn.core.origin import merged
from scopedyn.core.remarks import Remark
from scopedyn.core.response import (
    SYSTEM_OHM,
    InsertionLoss,
    Reflection,
    ReflectionMagnitude,
    TwoPort,
    renormalised,
)
from scopedyn.core.units import si
from scopedyn.loaders.kinds import is_touchstone
from scopedyn.loaders.scope.gain import averaged, reference_of, transmission
from scopedyn.loaders.scope.reflections import read_reflection_table
from scopedyn.loaders.scope.stated import Stated
from scopedyn.loaders.scope.sweeps import Layout, read_sweep
from scopedyn.loaders.scope.touchstone import Scattering
from scopedyn.loaders.scope.two_ports import load_two_port, scattering

__all__ = ["load_any_reflection", "load_link", "load_two_port"]

# A calibration's residual errors lift a full reflection a little above 1, but not this far.
_PASSIVE_LIMIT = 1.05


def _is_table(source: Any) -> bool:
    return isinstance(source, str | os.PathLike) and not is_touchstone(source)


def without_phase(reflection: ReflectionMagnitude) -> InputError:
    cause = "this is a reflection without phase (a VSWR, a return loss or a magnitude), and S11 needs both"
    return InputError(cause, "Export S11 with its phase.", file=reflection.origin.name)


def load_any_reflection(
    source: Any, port: int | None = None, layout: Layout | None = None
) -> Reflection | ReflectionMagnitude:
    """Return the reflection at a port, counted from 1. A network of more than two ports needs one named."""
    if isinstance(source, Reflection | ReflectionMagnitude):
        return source
    if _is_table(source):
        reflection, lines = read_reflection_table(source, layout or Layout(), port)
    else:
        network = scattering(source)
        reflection, lines = _at_port(network, port), network.lines
    s11 = reflection.s11 if isinstance(reflection, Reflection) else reflection.magnitude
    origin, size = reflection.origin, np.abs(s11)
    if len(size) < 2 and isinstance(reflection, Reflection):
        raise InputError("too few points: one cannot show S11", "Export the whole sweep.", file=origin.name)
    for at in np.flatnonzero(size > _PASSIVE_LIMIT)[:1]:
        raise InputError(
            f"|S11| is {size[at]:.3g} at {si(reflection.frequency[at], 'Hz')}, well above 1",
            "Check the format (RI, MA or DB) that the file states, and the analyser's calibration.",
            file=origin.name,
            line=int(lines[at]),
        )
    if np.abs(1 - s11[0] ** 2) < 0.04:
        cause = "S11 shows a short or open circuit at its lowest frequency"
        remedy = "Measure the input set to 50 Ω, DC coupled."
        raise InputError(cause, remedy, file=origin.name, line=int(lines[0]))
    if size.max() > 1:
        text = f"|S11| reaches {size.max():.3f}, above 1. Check the analyser's calibration."
        origin = origin.warning(Remark("reflection_above_one", text))
    if not size.any():
        text = "the reflection is exactly zero at every point, which no measurement gives."
        origin = origin.warning(Remark("reflection_is_zero", f"{text} For a limit, state the VSWR."))
    return replace(reflection, origin=origin)


def _at_port(network: Scattering, port: int | None) -> Reflection:
    ports, origin = len(network.reference), network.origin
    if (port is None and ports > 2) or not 1 <= (1 if port is None else port) <= ports:
        cause = f"the network has {ports} ports" + ("" if port is None else f", and none is port {port}")
        raise InputError(cause, "Name the oscilloscope's port with --port.", file=origin.name)
    index = (port or 1) - 1
    if not network.s[:, :, index].any() and network.s.any():
        cause = f"all that port {index + 1} sends is exactly zero, so that port was not measured"
        raise InputError(cause, "Name the port that was measured with --port.", file=origin.name)
    if ports > 1:
        taken = f"the reflection at port {port or 1} of {ports} was taken."
        assumed = Remark("port_assumed", f"{taken} Choose another with --port.")
        origin = origin.noting(taken) if port else origin.warning(assumed)
    s11, ohms = network.s[:, index, index], network.reference[index]
    if ohms.imag:
        s11, ohms = renormalised(s11[:, None, None], np.array([ohms]))[:, 0, 0], SYSTEM_OHM + 0j
    return Reflection(network.frequency, s11, float(ohms.real), origin=origin)


def load_link(
    source: Any, uncertainty: Stated | None = None, layout: Layout | None = None
) -> TwoPort | InsertionLoss:
    """Return a link of the chain: a two-port or, from a table, its insertion loss."""
    if isinstance(source, TwoPort | InsertionLoss):
        link = source
    elif _is_table(source):
        link = _insertion_loss(source, layout or Layout())
    else:
        return load_two_port(source, uncertainty)
    if uncertainty is None:
        return link
    size = link.magnitude if isinstance(link, InsertionLoss) else np.abs(link.s[:, 1, 0])
    relative = np.arcsinh(uncertainty.standard(link.frequency, size) / size)
    origin = link.origin if link.uncertainty is None else link.origin.warning(REPLACED)
    return replace(link, uncertainty=relative, origin=merged(origin, uncertainty.described("S21")))


REPLACED = Remark("uncertainty_replaced", "its own uncertainty was replaced by the one given as an option.")


def _insertion_loss(path: Any, layout: Layout) -> InsertionLoss:
    sweep = read_sweep(path, layout).with_own_frequency_unit()
    axis, read = transmission(sweep, "an insertion loss")
    table, said = sweep.table, sweep.said[read.column]
    if read.unit.kind == "linear" and said.has("loss"):
        cause = "the insertion loss has no unit"
        raise table.error(cause, 'Head it "insertion loss (dB)".', None, read.column)
    relative, _, read = reference_of(sweep, axis, read)
    size, uncertainty, _, _ = averaged(axis, read)
    if len(size) < 2:
        raise table.error("too few points: one cannot show an insertion loss", "Give the whole sweep.")
    if size.min() > 2:
        cause = "these values are a gain above 6 dB, which a passive chain cannot have"
        raise table.error(
            cause, 'If they are a loss, head the column "insertion loss (dB)".', None, read.column
        )
    # A variation lies about 0 dB, whatever it is taken from.
    relative = relative or (said.has("deviation") and size.max() > 0.7)
    origin = read.origin if read.phase is None else read.origin.noting("the phase plays no part in a loss.")
    uncertainty = None if uncertainty is None else np.arcsinh(uncertainty / size)
    return InsertionLoss(
        axis.frequency, size, uncertainty, relative, sweep.accounted(origin, read.used, "reference_frequency")
    )
