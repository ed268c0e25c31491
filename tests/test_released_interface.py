"""Whatever a release has offered is still there. Additions are free.

Each file in released_interfaces/ is the list that support/public_interface.py made of one release.
"""

from pathlib import Path

import public_interface
import pytest

RELEASES = {
    path.stem: path.read_text(encoding="utf-8").splitlines()
    for path in sorted(Path(__file__).with_name("released_interfaces").glob("*.txt"))
}
RELEASED_COMMAND_LINES = sorted(
    {
        fact.removeprefix("output ").partition(": ")[0]
        for facts in RELEASES.values()
        for fact in facts
        if fact.startswith("output ")
    }
)


def broken_promises(released, current):
    """What has gone, and what a released function or command now requires but did not then."""
    gone = [fact for fact in released if fact not in current and " requires " not in fact]
    newly_required = [
        fact
        for fact in current
        if " requires " in fact
        and fact not in released
        and fact.partition(" requires ")[0].removesuffix("()") in released
    ]
    return [f"gone: {fact}" for fact in sorted(gone)] + [
        f"new: {fact}" for fact in sorted(newly_required)
    ]


def assert_kept(prefix, current):
    current, compared = set(current), 0
    for version, facts in RELEASES.items():
        released = {fact for fact in facts if fact.startswith(prefix)}
        broken = broken_promises(released, current)
        assert not broken, "\n".join([f"This would break users of {version}:", *broken])
        compared += len(released)
    assert compared


def test_python_names_members_and_parameters_are_kept():
    assert_kept("python ", public_interface.python_facts())


def test_commands_and_flags_are_kept():
    assert_kept("command ", public_interface.command_facts())


def test_settings_keys_are_kept():
    assert_kept("setting ", public_interface.settings_facts())


@pytest.fixture(scope="module")
def inputs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("inputs")
    public_interface.write_inputs(folder)
    return folder


@pytest.mark.parametrize("line", RELEASED_COMMAND_LINES)
def test_json_keys_and_csv_columns_are_kept(line, inputs):
    assert_kept(f"output {line}: ", public_interface.output_facts(line, inputs))


def test_the_next_release_will_pin_every_command_with_json():
    facts = public_interface.command_facts()
    with_json = {fact.split()[2] for fact in facts if fact.endswith(" takes --json")}
    assert with_json == {line.split()[0] for line in public_interface.COMMAND_LINES}


@pytest.mark.parametrize(
    ("changed", "is_broken"),
    [
        pytest.param(lambda a, b=1, d=1, *, c=1, e=1: None, False, id="additions"),
        pytest.param(lambda a=1, b=1, c=1: None, False, id="more-lenient"),
        pytest.param(lambda a, b=1: None, True, id="removed"),
        pytest.param(lambda a, renamed=1, *, c=1: None, True, id="renamed"),
        pytest.param(lambda a, d=1, b=1, *, c=1: None, True, id="moved"),
        pytest.param(lambda a, *, b=1, c=1: None, True, id="keyword-only"),
        pytest.param(lambda a, /, b=1, *, c=1: None, True, id="positional-only"),
        pytest.param(lambda a, b, *, c=1: None, True, id="default-removed"),
        pytest.param(lambda a, b=1, *, c=1, d: None, True, id="required-addition"),
    ],
)
def test_only_changes_that_break_a_caller_are_reported(changed, is_broken):
    released = {"python f", *public_interface.call_facts("f", lambda a, b=1, *, c=1: None)}
    current = {"python f", *public_interface.call_facts("f", changed)}
    assert bool(broken_promises(released, current)) == is_broken
