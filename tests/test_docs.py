"""The manual's commands and Python examples run, page by page, in order."""

import re
import shlex
import shutil
from itertools import pairwise

import pytest

from tests.commands import ROOT, cli

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def examples(page):
    """Yield each Python block and TOML file, and each line of a shell block that runs qhw."""
    for language, body in re.findall(r"^```(\w+)\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE):
        if language in ("python", "toml"):
            yield language, body
        elif language == "sh":
            lines = (shlex.split(line, comments=True) for line in body.splitlines())
            yield from (("qhw", words[1:]) for words in lines if words and words[0] in ("qhw", "scripts/qhw"))


@pytest.mark.parametrize("page", [page for page in PAGES if list(examples(page))], ids=lambda page: page.name)
def test_the_examples_run(page, tmp_path, monkeypatch, request, no_pauses):
    for folder in ("devices", "examples", "jobs"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    monkeypatch.chdir(tmp_path)
    if page == ROOT / "docs" / "hardware.md":
        request.getfixturevalue("service")
    namespace = {"__name__": __name__}
    for kind, example in examples(page):
        if kind == "python":
            exec(example, namespace)
        elif kind == "toml":
            (tmp_path / "example.toml").write_text(example)
            assert "Next slots" in cli("schedule check example.toml").out
        else:
            assert cli("", *example).out
            assert all(
                (tmp_path / path).stat().st_size for flag, path in pairwise(example) if flag in ("--plot", "--out")
            )


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []
    index = ROOT / "docs" / "benchmarks.md" if page.parent.name == "benchmarks" else PAGES[0]
    assert page.name == "README.md" or f"{page.parent.name}/{page.name}" in index.read_text()
