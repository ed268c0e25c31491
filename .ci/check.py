"""Checks style, types and import layers. Both pre-commit and .ci/run call this script.

Run it with the Python of an environment that has the `dev` extra. With no arguments, it runs every
check; otherwise it runs those that are named.
"""

import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

CHECKOUT = Path(__file__).resolve().parents[1]
CONFIG = CHECKOUT / "pyproject.toml"
ASSEMBLED = CHECKOUT / "build" / "check"

# import-linter has no `python -m`, and its script may not be on the PATH.
LINT_IMPORTS = "from importlinter.cli import lint_imports_command; lint_imports_command()"

# For each check, the folder that it runs in and the arguments to Python.
CHECKS = {
    "lint": (CHECKOUT, ["-m", "ruff", "check"]),
    "format": (CHECKOUT, ["-m", "ruff", "format", "--check"]),
    "types": (ASSEMBLED, ["-m", "mypy", "--config-file", str(CONFIG), "-p", "tcspc_hd"]),
    "imports": (ASSEMBLED, ["-c", LINT_IMPORTS, str(CONFIG), "--no-cache", "--no-logo"]),
}


def assemble_package() -> None:
    """Copy the five source folders into one, as installing does, for the tools that need that."""
    config = tomllib.loads(CONFIG.read_text(encoding="utf-8"))
    shutil.rmtree(ASSEMBLED / "tcspc_hd", ignore_errors=True)
    for package, folder in sorted(config["tool"]["setuptools"]["package-dir"].items()):
        target = ASSEMBLED.joinpath(*package.split("."))
        shutil.copytree(CHECKOUT / folder, target, ignore=shutil.ignore_patterns("__pycache__"))


def main(names: list[str]) -> None:
    if unknown := [name for name in names if name not in CHECKS]:
        sys.exit(f"There is no check called {unknown[0]}. Choose from {', '.join(CHECKS)}.")
    assemble_package()
    failed = []
    for name in names or CHECKS:
        folder, arguments = CHECKS[name]
        print(f"== {name}", flush=True)
        if subprocess.run([sys.executable, *arguments], cwd=folder).returncode:
            failed.append(name)
    if failed:
        sys.exit(f"These checks failed: {', '.join(failed)}.")


if __name__ == "__main__":
    main(sys.argv[1:])
