"""A message names the argument in Python, the flag in a terminal, and the field in the window."""

import ast
import json
import re
from pathlib import Path

import numpy as np
import pytest
from runs import command

import tcspc_hd
from tcspc_hd.errors import InputError
from tcspc_hd.gui._common._wording import with_titles

CHECKOUT = Path(__file__).resolve().parents[1]
FOLDERS = ("tcspc_hd", "analysis", "drivers", "gui", "hdf5_schemas")


def test_only_the_command_line_names_flags():
    files = [file for folder in FOLDERS for file in (CHECKOUT / folder).rglob("*.py")]
    assert len(files) > 100
    found = []
    for file in files:
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Constant) and isinstance(node.value, str):
                text = re.sub(r"`tcspc-hd [^`]*`|pip install \S+", "", node.value)
                if "_cli" not in file.parts and re.search(r"(?<![\w-])--[a-z]", text):
                    found.append(f"{file.name}:{node.lineno}")
    assert found == []


@pytest.mark.parametrize("name", ["decay.txt", "`period`.txt", "my `period` scan.txt"])
def test_an_error_names_the_argument_or_the_flag_and_keeps_the_file_name(name, tmp_path):
    np.savetxt(tmp_path / name, 1000 * 0.9 ** np.arange(50), fmt="%d")
    with pytest.raises(InputError, match="Give `channel_width`, such as"):
        tcspc_hd.fit(tmp_path / name)
    error = command("fit", name, cwd=tmp_path, status=1).stderr
    assert f"{name} does not say how long a channel is. Give --channel-width, such as" in error


def test_a_warning_names_the_argument_or_the_flag(tmp_path):
    time = np.arange(400)
    mean = 1e4 * (np.exp(-time / 10) + np.exp(-time / 60)) + 5
    np.savetxt(tmp_path / "decay.txt", np.random.default_rng(0).poisson(mean), fmt="%d")
    fit = tcspc_hd.fit(tmp_path / "decay.txt", channel_width="50ps")
    assert 'use `fix="onset=T"`.' in " ".join(fit.to_dict()["warnings"])
    words = ["fit", tmp_path / "decay.txt", "--channel-width", "50ps"]
    assert "use --fix onset=T." in " ".join(command(*words).stdout.split())
    assert "use --fix onset=T." in " ".join(
        json.loads(command(*words, "--json").stdout)["warnings"]
    )


def test_a_switch_is_named_without_a_value(tmp_path):
    (tmp_path / "key.csv").touch()
    assert "or use --overwrite." in command("qkd", "--csv", tmp_path / "key.csv", status=1).stderr


def test_the_window_names_its_fields():
    message = 'In `period`.txt, give `period="12ns"` (or `column`).'
    shown = with_titles(message, {"period": "Period"})
    assert shown == "In `period`.txt, give “Period” 12ns (or `column`)."
