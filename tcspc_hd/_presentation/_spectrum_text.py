"""What the detector's noise spectrum shows, in words."""

import math

from tcspc_hd._input._units import quantity_text
from tcspc_hd.analysis._estimates._ac_corner import Corner, DetectorSpectrum
from tcspc_hd.analysis._estimates._noise_spectrum import Spectrum

_LINES_NAMED = 3


def hertz(frequency: float, digits: int = 3) -> str:
    return quantity_text(frequency, "Hz", digits)


def corner_setting(corner: Corner) -> float:
    """Rounded to two digits of the error."""
    return round(corner.frequency, 1 - math.floor(math.log10(corner.error)))


def corner_text(found: DetectorSpectrum) -> str:
    if corner := found.corner:
        return f"{hertz(corner_setting(corner), 6)} +/- {hertz(corner.error, 2)}"
    if found.none_above:
        return f"none above {hertz(found.none_above, 2)}"
    return "none found, but this spectrum could hide one"


def bandwidth_text(found: DetectorSpectrum) -> str:
    if found.bandwidth:
        return f"about {hertz(found.bandwidth, 2)}, where the noise power has halved"
    return f"not seen below {hertz(found.spectrum.sample_rate / 2)}, half the sample rate"


def lines_text(spectrum: Spectrum) -> str:
    named = [
        f"{hertz(line.frequency, 4)} ({quantity_text(line.volts, 'V', 2)} rms)"
        for line in spectrum.lines[:_LINES_NAMED]
    ]
    if others := len(spectrum.lines) - len(named):
        named.append(f"and {others} weaker")
    return ", ".join(named) or f"no line found above {hertz(spectrum.lowest_frequency, 2)}"


def records_text(spectrum: Spectrum) -> str:
    return (
        f"{spectrum.records} records of {quantity_text(spectrum.record_length, 's', 2)} at "
        f"{quantity_text(spectrum.sample_rate, 'Sa/s', 3)}"
    )


def doubt_text(corner: Corner) -> str:
    """Why the corner should not be used as it stands; empty if it can be."""
    remedy = "Compare it with the detector's data sheet before you set analysis.ac_coupling."
    if corner.doubt == "shape":
        return f"The spectrum is not that of one simple high-pass filter. {remedy}"
    if corner.doubt == "vague":
        return f"These records place the corner only roughly. {remedy}"
    if corner.doubt == "shallow":
        return (
            f"The noise falls by only {100 * corner.depth:.0f} % below this corner, so it may not "
            f"be AC coupling. {remedy}"
        )
    return ""


def advice(found: DetectorSpectrum, stated: float | None) -> str:
    """What to do about `analysis.ac_coupling`, which is now `stated`; empty if nothing."""
    corner = found.corner
    if corner is None:
        if stated and found.none_above and stated > found.none_above:
            return (
                f"analysis.ac_coupling is {hertz(stated)}, but the noise shows no such corner. "
                "Check that the local oscillator is on, and if it is, remove that setting."
            )
        return ""
    if corner.doubt:
        return doubt_text(corner)
    if stated and abs(stated - corner.frequency) < 3 * corner.error:
        return ""
    return (
        f'Put ac_coupling = "{hertz(corner_setting(corner), 6)}" under [analysis] in the settings, '
        "so that lifetime fits take the corner out."
    )
