"""The settings of a bench: models, checks and the TOML file."""

from tcspc_hd._settings._keys import Key, keys_of
from tcspc_hd._settings._problems import InvalidSettingsError, SettingProblem
from tcspc_hd._settings._sections import AnalysisSettings
from tcspc_hd._settings._settings import Settings

__all__ = [
    "AnalysisSettings",
    "InvalidSettingsError",
    "Key",
    "SettingProblem",
    "Settings",
    "keys_of",
]
