"""Which connector of a trigger generator does what, unless the settings say otherwise."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class Outputs:
    names: tuple[str, ...]
    """Those that can fire the laser or hold a shutter. No two models share a name."""
    laser: str
    shutter: str
    scope: str | None
    """None where the digitiser shares the laser's output. One outside `names` is fixed."""

    def scope_choices(self, laser: str) -> tuple[str, ...]:
        if self.scope in self.names:
            return self.names
        return (self.scope or laser,)


OUTPUTS = {
    "dg645": Outputs(names=("AB", "CD", "EF", "GH"), laser="AB", shutter="CD", scope="T0"),
    "33500b": Outputs(names=("CH1", "CH2"), laser="CH1", shutter="CH2", scope=None),
    "qc9520": Outputs(names=tuple("ABCDEFGH"), laser="A", shutter="C", scope="B"),
}
