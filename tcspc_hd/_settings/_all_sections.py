"""The sections of a settings file side by side, before any check between them."""

from typing import Literal

from tcspc_hd._settings._instruments import (
    SIMULATED,
    DigitiserSettings,
    LimitsSettings,
    ShutterSettings,
    TriggerSettings,
    VisaSettings,
)
from tcspc_hd._settings._model import Model
from tcspc_hd._settings._sections import (
    AcquisitionSettings,
    AnalysisSettings,
    SampleSettings,
    VacuumSettings,
)
from tcspc_hd._settings._simulation import SimulationSettings


class AllSections(Model):
    sample: SampleSettings = SampleSettings()
    visa: VisaSettings = VisaSettings()
    digitiser: DigitiserSettings = DigitiserSettings()
    trigger: TriggerSettings = TriggerSettings()
    limits: LimitsSettings = LimitsSettings()
    shutter: ShutterSettings = ShutterSettings()
    acquisition: AcquisitionSettings = AcquisitionSettings()
    vacuum: VacuumSettings = VacuumSettings()
    analysis: AnalysisSettings = AnalysisSettings()
    simulation: SimulationSettings = SimulationSettings()

    @property
    def simulated(self) -> bool:
        """Whether these settings are for the simulated bench."""
        return self.digitiser.address == SIMULATED

    @property
    def vacuum_source(self) -> Literal["shutter", "manual", "pretrigger"]:
        """As `vacuum.source`, except that a shutter moved by hand counts as "manual"."""
        by_hand = self.vacuum.source == "shutter" and self.shutter.driver == "manual"
        return "manual" if by_hand else self.vacuum.source

    @property
    def samples_per_bin(self) -> int:
        """The number of the digitiser's samples in one time bin."""
        return round(self.acquisition.bin_width * self.digitiser.sample_rate)
