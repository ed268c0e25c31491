"""The figure of the detector's noise spectrum."""

from matplotlib.figure import Figure

from tcspc_hd._figures._style import COLOURS, add_legend, new_figure, set_title
from tcspc_hd._presentation._spectrum_text import corner_text, records_text
from tcspc_hd.analysis._estimates._ac_corner import DetectorSpectrum


def draw(found: DetectorSpectrum, simulated: bool) -> Figure:
    figure = new_figure(4)
    axes, bands, lines = figure.subplots(), found.spectrum.bands, found.spectrum.lines
    axes.loglog(bands.frequency, bands.density, ".", color=COLOURS[0], markersize=4, label="noise")
    if lines:
        peaks = [line.frequency for line in lines], [line.density for line in lines]
        axes.plot(*peaks, "^", color=COLOURS[3], markersize=4, label="interference lines")
    if corner := found.corner:
        axes.plot(corner.fitted_frequency, corner.fitted_density, color=COLOURS[1], label="fit")
        axes.axvline(corner.frequency, color=COLOURS[1], linestyle="--", label="AC corner")
    if found.bandwidth:
        axes.axvline(found.bandwidth, color=COLOURS[2], linestyle=":", label="bandwidth")
    low, high = axes.get_ylim()
    axes.set_ylim(min(low, high / 10), max(high, 10 * low))  # so that flat noise looks flat
    axes.set_xlabel("Frequency (Hz)")
    axes.set_ylabel("Noise density (V²/Hz)")
    add_legend(axes)
    details = f"AC corner: {corner_text(found)}".replace("+/-", "±")
    if corner and corner.doubt:
        details += " (doubtful)"
    set_title(figure, f"Vacuum noise, {records_text(found.spectrum)}", simulated, details)
    return figure
