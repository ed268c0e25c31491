import numpy as np
import pytest

from tcspc_hd.drivers.simulator import SimulatedBench, Simulation
from tcspc_hd.errors import InputError, InstrumentError


@pytest.fixture
def simulated(serve):
    return serve()


@pytest.fixture
def scope(simulated, front_panel):
    scope = front_panel(simulated.digitiser_address, ":SYST:ERR?")
    scope.send(":SYST:HEAD OFF")
    return scope


@pytest.fixture
def generator(simulated, front_panel):
    return front_panel(simulated.trigger_address)


def test_scpi_forms_branches_and_rounding(scope):
    scope.send(":channel2:range 0.12345;OFFS 99;*CLS;:ACQ:SRAT 3.9e8;POINts:ANAL 3")
    assert scope.query(":CHAN2:RANG?;OFFSet?;:ACQuire:SRATe:ANALog?;:ACQ:POIN?") == (
        "1.23E-01;4.00E+00;4.00000E+08;16"
    )


def test_the_scope_queues_its_errors(scope):
    for command in (
        ":CHANN1:RANG 1",
        ":CHAN1:RANG",
        ":CHAN1:RANG x",
        ":ACQ:MODE SEG",
        ":WAV:DATA?",
    ):
        scope.write(command)
    assert scope.drain_errors() == ["-113", "-115", "-104", "-224", "-230"]


def test_the_generator_queues_its_errors_and_rounds(generator):
    generator.write("FIRE;TSRC 9;TSRC;TSRC 5,1;LAMP 1,x;BURC 1.5;DLAY 2,3,0;?;BURP 1.234e-6")
    assert generator.drain_errors() == ["111", "10", "116", "115", "118", "120", "13", "110"]
    assert generator.query_number("BURP?") == 1.23e-6
    assert generator.query("dlay? 3") == "2,+0.000000010000"


def test_only_pulses_while_armed_become_segments(simulated, scope, generator):
    scope.send(":TRIG:SWE TRIG;LEV AUX,1;EDGE:SOUR AUX;:ACQ:MODE SEGM;SEGM:COUN 10")
    generator.send("BURM 1;BURC 4;*TRG")
    scope.send(":SING")
    progress = []
    for _ in range(3):
        generator.send("*TRG")
        progress.append(scope.query(":WAV:SEGM:COUN?;:PDER?;:PDER?"))
    assert progress == ["4;0;0", "8;0;0", "10;1;0"]
    assert simulated.laser_pulses == 16


def test_the_scope_starts_streaming_big_endian_words_of_one_segment(scope):
    scope.send(":CHAN1:DISP ON;RANG 0.4;:WAV:FORM WORD;:ACQ:MODE SEGM;POIN 100;:SING")
    words = scope.query_block(":WAV:DATA?", 200).view(">i2")
    assert words.any()
    assert not np.any(words % 256)


def test_a_moved_resting_level_fires_the_laser(simulated, generator):
    generator.send("LPOL 1,0;LPOL 1,1;LAMP 1,5")
    assert simulated.laser_pulses == 2


def test_a_port_in_use(simulated):
    port = int(simulated.trigger_address.split("::")[2])
    with pytest.raises(InstrumentError, match=f"port {port}"):
        SimulatedBench(Simulation(), trigger_port=port).__enter__()


@pytest.mark.parametrize(
    "wiring", [{"laser_output": "T0"}, {"shutter_output": "AB"}, {"shutter_open_level": "up"}]
)
def test_impossible_wiring(wiring):
    with pytest.raises(InputError):
        SimulatedBench(Simulation(), **wiring)
