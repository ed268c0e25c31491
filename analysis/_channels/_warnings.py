"""The reasons to doubt a channel's bounds."""

from collections.abc import Iterator

from tcspc_hd.analysis._arrays import Flags
from tcspc_hd.analysis._channels._detectors import Detector
from tcspc_hd.analysis._channels._sources import Source
from tcspc_hd.analysis._channels._statistics import EventLimits
from tcspc_hd.analysis._warning import Caution


def channel_warnings(
    devices: list[Source | Detector], limits: EventLimits, contradicted: Flags, useless: list[str]
) -> Iterator[Caution]:
    if contradicted.any():
        where = (
            f" in {contradicted.sum()} of {len(contradicted)} cases"
            if len(contradicted) > 1
            else ""
        )
        yield Caution(
            "no-such-channel",
            f"No channel could have given these data with these devices{where}. Check the "
            "intensities and their order, the transmissions, efficiency and dark counts, that the "
            "channel stayed the same between settings, and that measured frequencies were not "
            "given as exact probabilities.",
        )
    if alike := [reason for device in devices for reason in device._too_alike()]:
        yield Caution(
            "ill-conditioned",
            f"The settings are ill-conditioned: {'; '.join(alike)}. The bounds hold if they are "
            "exact, but their smallest error is magnified. Spread them out or, if they "
            "are one setting, write it with the same digits.",
        )
    if limits.untried:
        yield Caution(
            "untried-settings",
            f"There are no data for {limits.untried} of the combinations of settings, which can "
            "widen the bounds greatly. Try each setting of a device with every one of the others.",
        )
    if useless:
        names = ", ".join(useless[:6])
        if len(useless) > 6:
            names += " and more"
        yield Caution(
            "uninformative",
            f"The data say next to nothing of {names}. "
            "A mode needs more settings than the photon number asked of it, well spread, and more "
            "trials the lower its efficiency.",
        )
