"""The source folders stay easy to find one's way in, and all of them get installed."""

import tomllib
from collections import Counter
from importlib.resources import files
from pathlib import Path

import pytest

CHECKOUT = Path(__file__).resolve().parents[1]
CONFIG = tomllib.loads((CHECKOUT / "pyproject.toml").read_text(encoding="utf-8"))
FOLDERS = CONFIG["tool"]["setuptools"]["package-dir"]
MOST_MODULES = 20


@pytest.mark.parametrize("folder", FOLDERS.values())
def test_no_folder_is_crowded(folder):
    modules = [path for path in (CHECKOUT / folder).rglob("*.py") if path.stem != "__init__"]
    counts = Counter(path.parent for path in modules)
    assert counts
    assert {path: count for path, count in counts.items() if count > MOST_MODULES} == {}


@pytest.mark.parametrize(("package", "folder"), FOLDERS.items())
def test_every_source_file_is_installed(package, folder):
    sources = [
        path.relative_to(CHECKOUT / folder)
        for path in (CHECKOUT / folder).rglob("*")
        if path.suffix in (".py", ".pyi", ".typed", ".json")
    ]
    assert sources
    missing = [path for path in sources if not files(package).joinpath(*path.parts).is_file()]
    assert missing == [], "Run `pip install --no-deps -e .` again."
