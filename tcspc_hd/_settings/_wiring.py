"""Checks that the addresses and the cables describe a bench that can exist."""

from collections.abc import Iterator

from pyvisa import rname

from tcspc_hd._settings._all_sections import AllSections
from tcspc_hd._settings._instruments import SIMULATED
from tcspc_hd.drivers._registry import AUTO, BUILT_IN_DIGITISERS
from tcspc_hd.drivers._triggers._default_outputs import OUTPUTS

Conflict = tuple[str, str]
"""The keys in conflict, dotted and spaced, the one to change first; then the remedy."""

_NO_DELAY = "set it to 0, and use [digitiser] record_start to move the record"


def wiring_conflicts(settings: AllSections) -> Iterator[Conflict]:
    yield from _addresses(settings)
    if settings.digitiser.trigger_source == f"channel{settings.digitiser.channel}":
        yield (
            "digitiser.trigger_source digitiser.channel",
            'is the detector\'s channel; trigger on "aux" or on another channel',
        )
    if settings.trigger.driver == "none":
        yield from _without_generator(settings)
    else:
        yield from _outputs(settings)


def _addresses(settings: AllSections) -> Iterator[Conflict]:
    addresses = {"digitiser": settings.digitiser.address}
    if settings.trigger.driver != "none":
        addresses["trigger"] = settings.trigger.address
    if settings.shutter.driver == "sc10":
        addresses["shutter"] = settings.shutter.address
    is_plug_in = settings.digitiser.driver not in (AUTO, *BUILT_IN_DIGITISERS)
    if is_plug_in and settings.simulated:
        yield (
            "digitiser.driver digitiser.address",
            "is a plug-in, which the simulated bench lacks; give [digitiser] its real address",
        )

    real = {role: address for role, address in addresses.items() if address != SIMULATED}
    owners: dict[str, str] = {}
    for role, address in real.items():
        if not (_is_visa_name(address) or (role == "digitiser" and is_plug_in)):
            yield (
                f"{role}.address {role}.driver",
                f'must be "{SIMULATED}" or a VISA resource name, such as "TCPIP::<host>::INSTR", '
                '"TCPIP::<host>::5025::SOCKET", "GPIB0::15::INSTR" or "ASRL3::INSTR"',
            )
        elif (owner := owners.setdefault(address.lower(), role)) != role:
            yield (
                f"{role}.address {owner}.address",
                f"is the {owner}'s address too; give each instrument its own",
            )
    if owner := next(iter(owners.values()), ""):
        for role in (role for role in addresses if role not in real):
            yield (
                f"{role}.address {role}.driver {owner}.address",
                f'the {owner} is real; give each its address, or make them all "{SIMULATED}"',
            )


def _is_visa_name(address: str) -> bool:
    try:
        rname.parse_resource_name(address)
    except (ValueError, IndexError):
        return False
    return True


def _without_generator(settings: AllSections) -> Iterator[Conflict]:
    if settings.shutter.driver == "ttl":
        yield (
            "shutter.driver trigger.driver",
            'needs a generator, but [trigger] driver is "none"; use "sc10", "manual" or "none"',
        )
    if settings.trigger.delay:
        yield "trigger.delay trigger.driver", f"needs a generator; {_NO_DELAY}"


def _outputs(settings: AllSections) -> Iterator[Conflict]:
    trigger = settings.trigger
    named = {"trigger.output": trigger.output, "trigger.scope_output": trigger.scope_output}
    if settings.shutter.driver == "ttl":
        named["shutter.output"] = settings.shutter.output
    model = _generator_model(settings, set(named.values()))
    if model is None:  # Its driver checks the rest, once the instrument has said what it is.
        for key in filter(named.get, named):
            yield key, "no generator has such an output; leave it unset for the usual one"
        return

    outputs = OUTPUTS[model]
    laser = trigger.output or outputs.laser
    scope = trigger.scope_output or outputs.scope or laser
    for key, name in named.items():
        choices = outputs.scope_choices(laser) if key == "trigger.scope_output" else outputs.names
        if name is not None and name not in choices:
            yield f"{key} trigger.driver", f'with a "{model}", use {" or ".join(choices)}'
    if scope == laser and trigger.delay:
        yield (
            "trigger.delay trigger.driver trigger.output trigger.scope_output",
            f"output {laser} triggers both the laser and the digitiser; {_NO_DELAY}",
        )
    shutter = settings.shutter.output or outputs.shutter
    if settings.shutter.driver == "ttl" and shutter in (laser, scope):
        use = "fires the laser" if shutter == laser else "triggers the digitiser"
        yield (
            "shutter.output shutter.driver trigger.driver trigger.output trigger.scope_output",
            f"{shutter} {use}; give the shutter another output",
        )


def _generator_model(settings: AllSections, named: set[str | None]) -> str | None:
    """With "auto", the name of an output gives the model away."""
    if settings.trigger.driver != AUTO:
        return settings.trigger.driver
    if settings.trigger.address == SIMULATED:
        return "dg645"
    for model, outputs in OUTPUTS.items():
        if (named - {None}) & {*outputs.names, outputs.scope}:
            return model
    return None
