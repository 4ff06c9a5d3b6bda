"""The S parameters in a Touchstone file or a scikit-rf `Network`, and the two-ports among them."""

import os
import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from scopedyn.core.errors import InputError
from scopedyn.core.origin import Origin, merged
from scopedyn.core.remarks import Remark
from scopedyn.core.response import SYSTEM_OHM, Gain, TwoPort, network_parts, renormalised
from scopedyn.loaders.kinds import is_touchstone
from scopedyn.loaders.scope.frequencies import axis_of
from scopedyn.loaders.scope.stated import Stated, stated_uncertainty
from scopedyn.loaders.scope.touchstone import Scattering, read_touchstone

# No analyser resolves a match of 80 dB over a whole sweep.
_NO_REFLECTION = 1e-4


def scattering(source: Any) -> Scattering:
    """Return the S parameters in a Touchstone file or a scikit-rf `Network`."""
    if isinstance(source, str | os.PathLike):
        if not is_touchstone(source):
            cause = "this is no Touchstone file, and all of a network's S parameters are needed here"
            raise InputError(cause, "Export the sweep as .s1p or .s2p.", file=os.fspath(source))
        return read_touchstone(source)
    frequency, s, reference, origin = network_parts(source)
    axis = axis_of(frequency, np.zeros(len(s), dtype=int), origin)
    return Scattering(axis.frequency, axis.mean(s), reference, axis.lines, axis.origin)


def load_two_port(source: Any, uncertainty: Stated | None = None) -> TwoPort:
    """Return a link of the chain against 50 ohm. A comment "! uncertainty: FILE" names a table of u(S21)."""
    network = _two_port(source)
    origin = _with_doubts(network)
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


def _with_doubts(network: Scattering) -> Origin:
    """Return a link's origin, with a warning of S parameters that cannot have been measured."""
    size = np.abs(network.s).max(axis=0)
    if not size[0, 1]:
        text = (
            "S12 is zero at every point, so the link was measured in one direction only. Its mismatch is"
            " missing from the result. Measure all four S parameters."
        )
    elif size[0, 0] < _NO_REFLECTION or size[1, 1] < _NO_REFLECTION:
        text = (
            "a port reflects nothing at any point, so it was typed and not measured, and its mismatch is"
            " missing. A current target reflects nearly all at its input. If only the insertion loss is"
            " known, give that as a table."
        )
    else:
        return network.origin
    return network.origin.warning(Remark("reflection_is_zero", text))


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
