"""The reflection, the gain or the two-port in a Touchstone file or a scikit-rf `Network`."""

import os
import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from scopedyn.core.errors import InputError
from scopedyn.core.origin import merged
from scopedyn.core.response import (
    SYSTEM_OHM,
    Gain,
    InsertionLoss,
    Reflection,
    TwoPort,
    network_parts,
    renormalised,
)
from scopedyn.core.units import si
from scopedyn.loaders.scope.covariance import is_reflection_table, read_reflection_table
from scopedyn.loaders.scope.frequencies import axis_of
from scopedyn.loaders.scope.stated import Stated, stated_uncertainty
from scopedyn.loaders.scope.touchstone import Scattering, is_touchstone, read_touchstone

# A calibration's residual errors lift a full reflection a little above 1, but not this far.
_PASSIVE_LIMIT = 1.05


def scattering(source: Any) -> Scattering:
    """Return the S parameters in a Touchstone file or a scikit-rf `Network`."""
    if isinstance(source, str | os.PathLike):
        return read_touchstone(source)
    frequency, s, reference, origin = network_parts(source)
    axis = axis_of(frequency, np.zeros(len(s), dtype=int), origin)
    return Scattering(axis.frequency, axis.mean(s), reference, axis.lines, axis.origin)


def load_reflection(source: Any, port: int | None = None) -> Reflection:
    """Return the reflection at a port, counted from 1. A network of more than two ports needs one named."""
    if isinstance(source, Reflection):
        return source
    if isinstance(source, str | os.PathLike) and not is_touchstone(source) and is_reflection_table(source):
        reflection, lines = read_reflection_table(source)
    else:
        network = scattering(source)
        reflection, lines = _at_port(network, port), network.lines
    origin, size = reflection.origin, np.abs(reflection.s11)
    if len(size) < 2:
        raise InputError("too few points: one cannot show S11", "Export the whole sweep.", file=origin.name)
    for at in np.flatnonzero(size > _PASSIVE_LIMIT)[:1]:
        raise InputError(
            f"|S11| is {size[at]:.3g} at {si(reflection.frequency[at], 'Hz')}, well above 1",
            "Check the format (RI, MA or DB) in the option line, and the analyser's calibration.",
            file=origin.name,
            line=int(lines[at]),
        )
    if np.abs(1 - reflection.s11[0] ** 2) < 0.04:
        cause = "S11 shows a short or open circuit at its lowest frequency"
        raise InputError(
            cause, "Measure the input set to 50 Ω, DC coupled.", file=origin.name, line=int(lines[0])
        )
    if size.max() > 1:
        origin = origin.warning(f"|S11| reaches {size.max():.3f}, above 1. Check the analyser's calibration.")
    return replace(reflection, origin=origin)


def _at_port(network: Scattering, port: int | None) -> Reflection:
    ports, origin = len(network.reference), network.origin
    if (port is None and ports > 2) or not 1 <= (port or 1) <= ports:
        cause = f"the network has {ports} ports" + (f", and none is port {port}" if port else "")
        raise InputError(cause, "Name the oscilloscope's port with --port.", file=origin.name)
    if ports > 1:
        taken = f"the reflection at port {port or 1} of {ports} was taken."
        origin = origin.noting(taken) if port else origin.warning(f"{taken} Choose another with --port.")
    index = (port or 1) - 1
    s11, ohms = network.s[:, index, index], network.reference[index]
    if ohms.imag:
        s11, ohms = renormalised(s11[:, None, None], np.array([ohms]))[:, 0, 0], SYSTEM_OHM + 0j
    return Reflection(network.frequency, s11, float(ohms.real), origin=origin)


def load_two_port(source: Any, uncertainty: Stated | None = None) -> TwoPort:
    """Return a link of the chain against 50 ohm. A comment "! uncertainty: FILE" names a table of u(S21)."""
    network = _two_port(source)
    origin = network.origin
    for comment in network.comments if uncertainty is None else ():
        if named := re.fullmatch(r"uncertainty: *([^/\\]+\.csv)", comment, re.IGNORECASE):
            uncertainty = stated_uncertainty(Path(origin.name).parent / named[1])
    if uncertainty is None:
        return TwoPort(network.frequency, network.s, origin=origin)
    size = np.abs(network.s[:, 1, 0])
    relative = np.arcsinh(uncertainty.standard(network.frequency, size) / size)
    return TwoPort(network.frequency, network.s, relative, merged(origin, uncertainty.described("S21")))


def load_s21(source: Any) -> Gain:
    """Return a two-port's S21 as a gain with its phase."""
    network = _two_port(source)
    s21, origin = network.s[:, 1, 0], network.origin.noting("S21 was taken as the gain, with its phase.")
    return Gain(network.frequency, np.abs(s21), phase=np.angle(s21), incident=True, origin=origin)


def _two_port(source: Any) -> Scattering:
    network = scattering(source)
    name = network.origin.name
    if len(network.reference) != 2:
        cause = f"the network has {len(network.reference)} port(s), so it has no one S21"
        raise InputError(cause, "Give a two-port file (.s2p).", file=name)
    if len(network.frequency) < 2:
        raise InputError("too few points: one cannot show S21", "Export the whole sweep.", file=name)
    if (network.reference != SYSTEM_OHM).any():
        origin = network.origin.noting("renormalised to 50 Ω.")
        network = replace(network, s=renormalised(network.s, network.reference), origin=origin)
    for at in np.flatnonzero(~(np.abs(network.s[:, 1, 0]) > 1e-30))[:1]:
        remedy = "Remove the row, or measure the transmission too."
        raise InputError("S21 is zero", remedy, file=name, line=int(network.lines[at]))
    return network


def load_link(source: Any, uncertainty: Stated | None = None, layout: Any = None) -> TwoPort | InsertionLoss:
    """Return a link of the chain: a two-port or, from a table, its insertion loss."""
    return load_two_port(source, uncertainty)
