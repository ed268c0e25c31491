import pytest
from runs import small


@pytest.mark.slow
@pytest.mark.usefixtures("brief_spectrum")
def test_the_corner_is_measured_drawn_and_put_into_the_settings(window, drive):
    page, panel, form = window.align_page, window.align_page.spectrum, window.setup_page.form
    form.show(small(simulation={"seed": 1, "detector": {"ac_coupling": "1 MHz"}}))
    window.go_to(page)
    page.toggle.click()
    drive.until(lambda: page.frame)
    panel.measure_button.click()
    drive.until(lambda: panel.found)
    assert not page.active
    assert window.bench_owner.state_of(form.settings) == ("stopped", "closed")
    # 25 mV rms, spread evenly up to 200 MHz, is -115 dB.
    assert panel.points.getData()[1][-1] == pytest.approx(-115, abs=0.2)
    assert form.settings.analysis.ac_coupling is None
    panel.use_button.click()
    assert form.settings.analysis.ac_coupling == pytest.approx(1e6, rel=0.06)

    form.show(small())
    panel.measure_button.click()
    drive.until(lambda: "none above" in panel.text.text())
    assert not panel.use_button.isVisible()
