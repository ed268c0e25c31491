"""The README and the manual do what they show."""

import re
import runpy
import shlex
from pathlib import Path

import pytest
from runs import command, process

import tcspc_hd
from tcspc_hd._runfile import describe

CHECKOUT = Path(__file__).resolve().parents[1]
PAGES = [CHECKOUT / "README.md", *sorted((CHECKOUT / "docs").glob("*.md"))]


def text_of(page):
    return (CHECKOUT / page).read_text(encoding="utf-8")


@pytest.mark.slow
@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if "```console" in text_of(page)] + [CHECKOUT / "docs/python.md"],
    ids=lambda page: page.name,
)
def test_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names, run = {}, process if page.name == "README.md" else command
    for language, code in re.findall(r"```(console|python)\n(.*?)```", text_of(page), re.DOTALL):
        if language == "python":
            exec(code, names)
        else:
            for line in code.splitlines():
                run(*shlex.split(line.removeprefix("$ tcspc-hd ")))
    runs = list(tmp_path.glob("*.h5"))
    assert runs or list(tmp_path.glob("*.png")) or page.name == "planning.md"
    assert all(describe(run)["shots"]["signal"] for run in runs)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\(([^)#:]+)[)#]", text_of(page))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_every_public_name_is_listed():
    names = [*tcspc_hd.__all__, *tcspc_hd.analysis.__all__, *tcspc_hd.errors.__all__]
    assert [name for name in names if name not in text_of("docs/python.md")] == []
    assert all(getattr(tcspc_hd, name) for name in tcspc_hd.__all__)


def test_every_warning_is_explained():
    files = [*CHECKOUT.glob("analysis/**/*.py"), *CHECKOUT.glob("tcspc_hd/**/*.py")]
    source, manual = "".join(map(text_of, files)), "".join(map(text_of, PAGES))
    codes = re.findall(r'Caution\(\s*"([a-z-]+)"', source)
    assert len(codes) > 10
    assert [code for code in codes if f"`{code}`" not in manual] == []


@pytest.mark.slow
@pytest.mark.parametrize("script", sorted(CHECKOUT.glob("examples/*.py")), ids=lambda p: p.name)
def test_example_scripts_run(script, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    runpy.run_path(str(script), run_name="__main__")
    assert list(tmp_path.glob("*.png"))
