"""Settings as a run file holds them.

The first release refuses a key that it does not know. So a later key is stored only if it was
changed, and that release can still analyse and resume every run that makes no use of one.
"""

from typing import Any

from pydantic import BaseModel

LATER_KEYS = {
    "acquisition": ("pulse_mode", "keep_covariance"),
    "analysis": ("ac_coupling",),
    "light": ("dephasing_time", "detuning", "spectral_jitter", "independent_emitters"),
    "detector": ("hum", "hum_frequency", "wander", "creep", "creep_time"),
}
"""By section, those that tcspc-hd 0.1 did not have. Their defaults must never change."""


def stored_form(settings: BaseModel, section: str = "") -> dict[str, Any]:
    """Of all the settings, or of the section with that name."""
    stored = settings.model_dump(mode="json")
    for name, field in type(settings).model_fields.items():
        value = getattr(settings, name)
        if isinstance(value, BaseModel):
            stored[name] = stored_form(value, name)
        elif name in LATER_KEYS.get(section, ()) and value == field.default:
            del stored[name]
    return stored
