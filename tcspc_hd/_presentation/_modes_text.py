"""Temporal modes in words, for the terminal, the window and the report."""

from tcspc_hd._input._units import quantity_text
from tcspc_hd._presentation._fit_text import with_error
from tcspc_hd._results._modes import Modes
from tcspc_hd.analysis import LineShape

_MOST_ROWS = 6
# The highest of a few hundred points of noise stays below this many standard errors.
_LINE_SIGMAS = 5


def modes_lines(found: Modes, most_rows: int = _MOST_ROWS) -> list[str]:
    if not len(found.apparent_photons):
        if len(found.time) == 1:
            return ["With one quadrature a shot, there are no temporal modes to find."]
        return ["No temporal modes can be found without the covariance between time bins."]
    chance = f"Noise alone can put up to {found.chance_photons:.2g} photons into a mode."
    if not found.modes:
        return ["No temporal mode stands out from chance.", f"{chance} More shots lower that."]
    count = len(found.modes)
    stand = "1 temporal mode stands" if count == 1 else f"{count} temporal modes stand"
    return [
        f"{stand} out from chance, at efficiency {found.efficiency:.4g}:",
        *(f"  {line}" for line in photon_lines(found, most_rows)),
        f"Errors are one standard error. {chance}",
        *(_line_shape_lines(found.line_shape) if found.line_shape else []),
    ]


def photon_lines(found: Modes, most_rows: int) -> list[str]:
    lines = [
        f"mode {number}   {with_error(mode.mean_photons, mode.mean_photons_error)} photons"
        for number, mode in enumerate(found.modes[:most_rows], 1)
    ]
    if rest := found.modes[most_rows:]:
        lines.append(f"{len(rest)} more   {sum(m.mean_photons for m in rest):.2g} photons in all")
    return lines


def _line_shape_lines(line: LineShape) -> list[str]:
    peak = int(line.density.argmax())
    if line.density[peak] < _LINE_SIGMAS * line.error[peak]:
        return []
    where = "at the local oscillator's frequency"
    if line.detuning[peak] > line.resolution / 2:
        where = f"{quantity_text(line.detuning[peak], 'Hz', 3)} from the local oscillator"
    return [f"The line peaks {where} (resolution {quantity_text(line.resolution, 'Hz', 2)})."]
