"""The route from a data sheet alone."""

from collections.abc import Iterator

from scopedyn.core.errors import InputError
from scopedyn.core.origin import Origin
from scopedyn.core.remarks import Remark
from scopedyn.core.response import Gain
from scopedyn.core.units import si
from scopedyn.loaders.scope.options import ScopeOptions
from scopedyn.procedures.oscilloscope.routes.route import Known, Route, is_terminated
from scopedyn.propagation.doubts import Doubt, Scale
from scopedyn.propagation.family import FLAT_SHARE, MARGIN, Family, Sheet, family_of
from scopedyn.propagation.spread import HELD, Spread

# Rise time times bandwidth: what real responses have, and the least of them, for a rise time alone.
_PRODUCTS, _LEAST_PRODUCT = (0.28, 0.7), 0.35


def from_data_sheet(options: ScopeOptions) -> Known:
    """Return the mean gain of the responses that meet a sheet, and their spread as an unknown."""
    bandwidth = options.bandwidth or _LEAST_PRODUCT / (options.rise_time or 1.0)
    if options.rise_time and not _PRODUCTS[0] <= options.rise_time * bandwidth <= _PRODUCTS[1]:
        ends = " to ".join(si(product / bandwidth, "s", 2) for product in _PRODUCTS)
        raise InputError(
            f"a bandwidth of {si(bandwidth, 'Hz')} cannot have a rise_time of {si(options.rise_time, 's')}",
            f"From 10 % to 90 % it has {ends}. Check both, or leave rise_time out.",
            key="--rise-time",
        )
    if options.phase == "measured":
        raise InputError(
            "a data sheet has no measured phase", "Leave phase out, or give minimum or linear.", key="--phase"
        )
    sheet = Sheet(
        bandwidth,
        options.rise_time,
        options.flatness,
        options.response or "unknown",
        options.phase or "unknown",
        options.seed,
    )
    family = family_of(sheet)
    if family is None:
        keys = [
            key
            for key in ("bandwidth", "rise_time", "flatness", "response")
            if getattr(options, key) is not None
        ]
        cause = f"hardly any response meets {' and '.join(keys)} at once"
        raise InputError(cause, "Check them against the data sheet, or leave out one that is only typical.")
    origin = Origin(notes=tuple(_assumptions(family, options)))
    gain = Gain(family.frequency, family.mean_gain, incident=is_terminated(options), origin=origin)
    lacking = ("the DC accuracy (dc_accuracy)",) * (options.dc_accuracy is None)
    # The members' phases are counted from none at all.
    return Known(Route("data_sheet", family), gain, "linear", tuple(_doubts(family, options)), lacking)


def _doubts(family: Family, options: ScopeOptions) -> Iterator[Doubt]:
    yield Spread(
        kind="response",
        label="any response that meets the data sheet",
        remedy="a certificate of the frequency response",
        distribution="normal",
        stands_for=("gain",),
        family=family,
    )
    if options.dc_accuracy is not None:
        remedy = "a calibration of the gain at DC"
        yield Scale(kind="dc_accuracy", label="DC accuracy", remedy=remedy, limit=options.dc_accuracy)


def _assumptions(family: Family, options: ScopeOptions) -> Iterator[Remark]:
    sheet = family.sheet
    limits = [f"a bandwidth of at least {si(sheet.bandwidth, 'Hz', 3)}"]
    if options.bandwidth is None:
        limits[0] += f" ({_LEAST_PRODUCT} over the rise time)"
    if sheet.rise_time:
        limits.append(f"a rise time of at most {si(sheet.rise_time, 's', 3)}")
    if sheet.flatness is not None:
        top = si(FLAT_SHARE * sheet.bandwidth, "Hz", 3)
        limits.append(f"a gain within ±{100 * sheet.flatness:.2g} % up to {top}")
    if options.dc_accuracy is not None:
        limits.append(f"a DC accuracy of ±{100 * options.dc_accuracy:.3g} %")
    yield Remark(
        "route",
        f"The oscilloscope was not measured. It is taken to meet its data sheet: {', '.join(limits)}. U holds"
        " its vertical accuracy and frequency response, but not its time base.",
    )
    shapes = {"unknown": "Gaussian and flat", "gaussian": "Gaussian", "flat": "flat"}[sheet.response]
    sized = "the stated flatness" if sheet.flatness is not None else "a flatness of 0.5 dB, as none is stated"
    yield Remark(
        "family",
        f"Its response is any of {len(family.logs)} (seed {sheet.seed}) that meet the sheet: {shapes} ones"
        f" with {sheet.phase} phase and up to {MARGIN} times the bandwidth, and with echoes, slow settling,"
        f" loss and ripple sized for {sized}. The deviation is that of their mean gain, and twice the"
        f" uncertainty from the response holds {100 * HELD:.0f} % of them or more.",
    )
