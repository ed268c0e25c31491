"""The planning dialog shows what `plan` gives, without holding up the window."""

import inspect

import pytest

from tcspc_hd._offline._plan import plan


@pytest.fixture
def dialog(drive):
    from tcspc_hd.gui._dialogs._plan_dialog import PlanDialog

    dialog = PlanDialog()
    dialog.show()
    yield dialog
    drive.until(lambda: not dialog.worker.busy)
    dialog.close()
    dialog.deleteLater()


def test_every_option_has_a_field(dialog):
    assert set(dialog.fields) == set(inspect.signature(plan).parameters)


def test_a_mistake_is_explained_and_then_the_plan_is_shown(dialog, drive):
    dialog.fields["photons"].setText("-3")
    dialog.plan_button.click()
    drive.until(dialog.plan_button.isEnabled)
    assert "Photons: -3 is out of range" in dialog.status.text()

    dialog.fields["photons"].setText(" 3 ")
    dialog.fields["vacuum_ratio"].setText("1")
    dialog.plan_button.click()
    assert dialog.worker.busy
    assert not dialog.plan_button.isEnabled()
    drive.until(dialog.plan_button.isEnabled)
    assert dialog.report.toPlainText() == str(plan(photons=3, vacuum_ratio=1))
    assert not dialog.status.text()
