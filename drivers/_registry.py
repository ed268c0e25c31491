"""Drivers by name, or by what an instrument says it is. Other packages can add digitisers."""

from collections.abc import Callable, Iterable
from functools import cache
from importlib.metadata import EntryPoint, entry_points

from tcspc_hd.drivers._config import DigitiserConfig, ShutterConfig, TriggerConfig, TriggerDriver
from tcspc_hd.drivers._config_checks import choose
from tcspc_hd.drivers._digitisers._base import Scope
from tcspc_hd.drivers._digitisers._infiniium import Infiniium
from tcspc_hd.drivers._digitisers._infiniivision import InfiniiVision
from tcspc_hd.drivers._digitisers._lecroy import LeCroy
from tcspc_hd.drivers._digitisers._tektronix import Tektronix
from tcspc_hd.drivers._interfaces import Digitiser, RecognisesIdentity, Shutter, Trigger
from tcspc_hd.drivers._shutters._sc10 import SC10
from tcspc_hd.drivers._shutters._ttl import TtlShutter
from tcspc_hd.drivers._triggers._dg645 import DG645
from tcspc_hd.drivers._triggers._free_running import FreeRunning
from tcspc_hd.drivers._triggers._keysight_33500 import Keysight33500
from tcspc_hd.drivers._triggers._quantum_composer import QuantumComposer
from tcspc_hd.errors import SettingsError

_ENTRY_POINT_GROUP = "tcspc_hd.digitisers"
AUTO = "auto"

_Generator = type[DG645 | Keysight33500 | QuantumComposer | FreeRunning]

_SCOPES: dict[str, type[Scope]] = {
    "infiniium": Infiniium,
    "infiniivision": InfiniiVision,
    "lecroy": LeCroy,
    "tektronix": Tektronix,
}
_GENERATORS: dict[TriggerDriver, _Generator] = {
    "dg645": DG645,
    "33500b": Keysight33500,
    "qc9520": QuantumComposer,
    "none": FreeRunning,
}
BUILT_IN_DIGITISERS = tuple(_SCOPES)


@cache
def _plug_ins() -> dict[str, EntryPoint]:
    return {point.name.lower(): point for point in entry_points(group=_ENTRY_POINT_GROUP)}


def digitiser_names() -> tuple[str, ...]:
    return tuple(dict.fromkeys([AUTO, *_SCOPES, *_plug_ins()]))


def digitiser_for(identity: str) -> str:
    for name, scope in _SCOPES.items():
        if scope.recognises(identity):
            return name
    _refuse_swapped("digitiser", identity, _GENERATORS.values())
    names = [name for name in digitiser_names() if name != AUTO]
    broken = ""
    for name in names:
        if name in _SCOPES:
            continue
        try:
            driver = _plug_ins()[name].load()
            if isinstance(driver, RecognisesIdentity) and driver.recognises(identity):
                return name
        except Exception as error:  # One broken plug-in must not hide the others.
            broken += f" The plug-in {name!r} could not be asked: {error!r}."
    raise SettingsError(_unrecognised("digitiser", identity, names) + broken)


def trigger_for(identity: str) -> TriggerDriver:
    for name, generator in _GENERATORS.items():
        if generator.recognises(identity):
            return name
    # No plug-in is loaded here: the shutter is not closed yet, and must not wait for one.
    _refuse_swapped("trigger", identity, _SCOPES.values())
    raise SettingsError(_unrecognised("trigger", identity, _GENERATORS))


def _refuse_swapped(role: str, identity: str, others: Iterable[type[Scope] | _Generator]) -> None:
    if any(other.recognises(identity) for other in others):
        raise SettingsError(
            f"{role}.address leads to {identity!r}, which is no {role}. Are the addresses swapped?"
        )


def _unrecognised(role: str, identity: str, names: Iterable[str]) -> str:
    return (
        f"The {role} says that it is {identity!r}, which no driver recognises. Check "
        f"{role}.address, or set {role}.driver to one of {', '.join(names)}."
    )


def make_digitiser(config: DigitiserConfig, backend: str) -> Digitiser:
    name = choose("digitiser.driver", config.driver, {name: name for name in digitiser_names()})
    if name in _SCOPES:
        return _SCOPES[name](config, backend)
    point = _plug_ins()[name]
    try:
        driver: Callable[[DigitiserConfig, str], Digitiser] = point.load()
    except Exception as error:  # someone else's code, which may need a library that is missing
        raise SettingsError(
            f"The digitiser plug-in {name!r} ({point.value}) cannot be loaded: {error!r}. Install "
            "what it needs, or choose another digitiser.driver."
        ) from error
    return driver(config, backend)


def make_trigger(config: TriggerConfig, backend: str) -> Trigger:
    return choose("trigger.driver", config.driver, _GENERATORS)(config, backend)


def is_ttl(config: ShutterConfig) -> bool:
    return choose("shutter.driver", config.driver, {"ttl": True, "sc10": False})


def make_shutter(config: ShutterConfig, trigger: Trigger | None, backend: str) -> Shutter | None:
    """None for a TTL shutter whose generator is not known yet."""
    if not is_ttl(config):
        return SC10(config, backend)
    return TtlShutter(config, trigger) if trigger else None
