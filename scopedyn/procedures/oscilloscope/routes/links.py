"""The target, the attenuator and the cable: two-ports, or tables of insertion loss."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from scopedyn.core.errors import InputError, located
from scopedyn.core.remarks import Remark
from scopedyn.core.response import SYSTEM_OHM, InsertionLoss, TwoPort
from scopedyn.core.units import si
from scopedyn.loaders.scope.networks import load_link
from scopedyn.loaders.scope.options import ScopeOptions
from scopedyn.loaders.scope.stated import stated_uncertainty
from scopedyn.loaders.scope.sweeps import Layout
from scopedyn.propagation.doubts import Doubt
from scopedyn.propagation.mismatch import LossPhase

# A target of up to this resistance has a loss of 2 Z / (R + 50 ohm), and that is measured to this share.
_TARGET_OHM, _SLACK = 2.1, 0.03


@dataclass(frozen=True, eq=False)
class Links:
    """The chain's two-ports, and what drives them."""

    two_ports: tuple[TwoPort, ...]
    source: str
    doubts: tuple[Doubt, ...] = ()


def links_of(options: ScopeOptions) -> Links:
    written = options.chain_uncertainty
    with located(key="--chain-uncertainty"):
        stated = None if written is None else stated_uncertainty(written, options.chain_k)
    layout = Layout(options.frequency_unit, None, None, options.chain_k)
    links = _retyped([load_link(link, stated, layout) for link in options.chain], options)
    losses = [link for link in links if isinstance(link, InsertionLoss)]
    if losses and len(losses) < len(links):
        cause = "the chain mixes two-ports with tables of insertion loss"
        raise InputError(cause, "Give all of its links in one way.", file=losses[0].origin.name)
    if losses:
        return _from_losses(losses, options.transfer_impedance)
    if options.source_vswr is not None and (
        links or ("source" in options.model_fields_set and options.source == "current")
    ):
        other = "a chain of two-ports, whose S22 is its match" if links else 'source = "current"'
        raise InputError(f"source_vswr contradicts {other}", "Leave one of them out.", key="--source-vswr")
    source = options.source if options.source_vswr is None else "matched"
    return Links(tuple(link for link in links if isinstance(link, TwoPort)), source)


def _retyped(
    links: list[TwoPort | InsertionLoss], options: ScopeOptions
) -> Sequence[TwoPort | InsertionLoss]:
    """Return a two-port that can only be a target's insertion loss, typed with S11 = 0, as that loss."""
    link, ohms = links[0] if len(links) == 1 else None, options.transfer_impedance
    if not isinstance(link, TwoPort) or not ohms or options.source != "current":
        return links
    s21 = link.s[:, 1, 0]
    if abs(link.s[:, 0, 0]).max() > 1e-3 or s21.imag.any() or not _is_target(float(abs(s21[0])), ohms):
        return links
    text = (
        "it has no reflection and no phase, and its loss fits the transfer impedance only as that of a target"
        " between 50 Ω ports. It was taken as such an insertion loss."
    )
    origin = link.origin.warning(Remark("taken_as_insertion_loss", text))
    return [InsertionLoss(link.frequency, np.abs(s21), link.uncertainty, origin=origin)]


def _is_target(s21: float, ohms: float) -> bool:
    return (1 - _SLACK) * 2 * ohms / (SYSTEM_OHM + _TARGET_OHM) <= s21 <= (1 + _SLACK) * 2 * ohms / SYSTEM_OHM


def _from_losses(losses: Sequence[InsertionLoss], ohms: float | None) -> Links:
    """Return matched links that have the transfer impedance at DC, and vary as the losses do."""
    first = losses[0].origin
    if ohms is None:
        cause = "an insertion loss is given without the chain's DC transfer impedance"
        raise InputError(cause, "Add --transfer-impedance, such as 0.2.", file=first.name)
    links = [_matched(loss, ohms / SYSTEM_OHM if loss is losses[0] else 1.0) for loss in losses]
    origin = links[0].origin.noting(
        Remark(
            "insertion_loss",
            f"the chain has its transfer impedance of {si(ohms, 'ohm')} at DC, and above that it varies as"
            " its insertion loss does. Its output is matched, unless source_vswr says otherwise, and its"
            " phase is at most the minimum phase of that loss. The uncertainty of the transfer impedance is"
            " not in U.",
        )
    )
    whole = float(np.prod([loss.magnitude[0] for loss in losses]))
    if not any(loss.relative for loss in losses) and not _is_target(whole, ohms):
        ends = [-20 * np.log10(2 * ohms / (SYSTEM_OHM + target)) for target in (0, _TARGET_OHM)]
        text = (
            f"the loss is {-20 * np.log10(whole):.2f} dB at its lowest frequency, but a target chain of"
            f" {si(ohms, 'ohm')} has {ends[0]:.2f} dB to {ends[1]:.2f} dB. Only its variation was used. Check"
            " that both are of the same target, attenuator and cable."
        )
        origin = origin.warning(Remark("transfer_impedance_differs", text))
    phase = LossPhase(
        kind="chain_phase", label="the chain's unknown phase", remedy="the chain as a two-port with phase"
    )
    return Links((replace(links[0], origin=origin), *links[1:]), "matched", (phase,))


def _matched(loss: InsertionLoss, at_dc: float) -> TwoPort:
    uncertainty, variation = loss.uncertainty, loss.magnitude
    if not loss.relative:
        variation = variation / variation[0]
        if uncertainty is not None:
            # Each ratio bears the error of the lowest point, which itself has become exact.
            uncertainty = np.r_[0.0, np.hypot(uncertainty[1:], uncertainty[0])]
    s = np.zeros((len(variation), 2, 2), dtype=complex)
    s[:, 1, 0] = s[:, 0, 1] = at_dc * variation
    return TwoPort(loss.frequency, s, uncertainty, loss.origin)
