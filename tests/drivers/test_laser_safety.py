import pytest

from tcspc_hd.drivers._triggers import _dg645
from tcspc_hd.errors import InstrumentError


def raising(error):
    def fail(*_, **__):
        raise error

    return fail


def is_safe(simulated):
    return not simulated.laser_firing and not simulated.shutter_open


@pytest.mark.parametrize("level", ["high", "low"])
def test_connecting_closes_the_shutter_and_never_fires(serve, connect, front_panel, level):
    simulated = serve({"shutter_open_level": level})
    front_panel(simulated.trigger_address).send(f"LPOL 2,{int(level == 'low')}")
    assert simulated.shutter_open
    with connect(simulated, trigger={"level": 5.0}, shutter={"open_level": level}) as bench:
        assert is_safe(simulated)
        bench.set_shutter(True)
        assert simulated.shutter_open
    assert is_safe(simulated)
    assert simulated.laser_pulses == 0


@pytest.mark.parametrize("left", ["TSRC 0", "BURM 1;BURC 300;BURP 1e-3;*TRG"])
def test_connecting_quiets_a_laser_left_firing(serve, connect, front_panel, left):
    simulated = serve(paced=True)
    front_panel(simulated.trigger_address).send(left)
    with connect(simulated):
        assert is_safe(simulated)
        assert simulated.laser_pulses > 0


@pytest.mark.parametrize("left", ["LPOL 1,0", "LOFF 1,2", "LPOL 0,0"])
def test_a_resting_level_is_never_moved(serve, connect, front_panel, left):
    simulated = serve()
    front_panel(simulated.trigger_address).send(f"{left};LPOL 2,0")
    before = simulated.laser_pulses
    with pytest.raises(InstrumentError, match="could fire the laser"):
        connect(simulated).__enter__()
    assert simulated.laser_pulses == before
    assert is_safe(simulated)


def test_a_failure_half_way_through_connecting(serve, connect, front_panel):
    simulated = serve()
    front_panel(simulated.trigger_address).send("TSRC 0;LPOL 2,0")
    assert simulated.laser_firing
    with pytest.raises(InstrumentError, match=r"CHANnel7:DISPlay.*Undefined header"):
        connect(simulated, {"channel": 7}).__enter__()
    assert is_safe(simulated)


@pytest.mark.parametrize("error", [RuntimeError, KeyboardInterrupt, SystemExit])
def test_leaving_in_mid_burst(serve, connect, error):
    simulated = serve(paced=True)

    def run():
        with connect(simulated) as bench:
            bench.set_shutter(True)
            bench._digitiser.is_done = lambda: simulated.laser_firing and raising(error)()
            bench.capture(20_000)

    with pytest.raises(error):
        run()
    assert is_safe(simulated)
    assert simulated.laser_pulses == 20_000


def test_a_broken_link_is_reopened_to_stop_the_generator(serve, connect, front_panel):
    simulated = serve()
    with connect(simulated, trigger={"timeout": 0.5}) as bench:
        bench.set_shutter(True)
        front_panel(simulated.trigger_address).send("TSRC 0")
        simulated._trigger_server.drop_connections()
    assert is_safe(simulated)


def test_an_interrupt_between_question_and_reply(serve, connect):
    simulated = serve()
    with connect(simulated) as bench:
        bench.set_shutter(True)
        bench._trigger._link._resource.read_bytes = raising(KeyboardInterrupt)
        with pytest.raises(KeyboardInterrupt):
            bench.make_safe()
        assert is_safe(simulated)


def test_a_lost_generator_is_reported_plainly(serve, connect):
    simulated = serve()

    def run():
        with connect(simulated, trigger={"timeout": 0.5}):
            simulated._trigger_server.close()
            raise OSError("disk full")

    message = r"(?s)^THE LASER MAY STILL BE FIRING.*SHUTTER MAY STILL BE OPEN.*disk full"
    with pytest.raises(InstrumentError, match=message):
        run()


def test_the_shutter_closes_even_if_a_burst_will_not_end(serve, connect, front_panel, monkeypatch):
    monkeypatch.setattr(_dg645, "_PATIENCE", 0.05)
    simulated = serve(paced=True)
    bench = connect(simulated).__enter__()
    bench.set_shutter(True)
    front_panel(simulated.trigger_address).send("BURC 4000000000;*TRG")
    with pytest.raises(InstrumentError, match="LASER MAY STILL BE FIRING") as caught:
        bench.__exit__(None, None, None)
    assert "SHUTTER" not in str(caught.value)
    assert simulated.laser_firing
    assert not simulated.shutter_open


def test_the_laser_stops_even_if_the_shutter_fails(serve, connect, front_panel):
    simulated = serve()
    bench = connect(simulated).__enter__()
    front_panel(simulated.trigger_address).send("TSRC 0")
    bench._shutter.move = raising(InstrumentError("stuck"))
    with pytest.raises(InstrumentError, match=r"^THE SHUTTER MAY STILL BE OPEN.*stuck"):
        bench.__exit__(None, None, None)
    assert not simulated.laser_firing
