"""The manual says what the program does."""

import re
import sys
from pathlib import Path

import pytest
from helpers import BUILD, ROOT, cli, follow_page, read

PAGES = [*sorted(ROOT.glob("*.md")), *sorted((ROOT / "docs").rglob("*.md"))]


@pytest.mark.parametrize("page", ["tutorial", "own-models", "expressions", "summaries", "decisions", "tables"])
def test_its_commands_run_in_an_empty_folder(page):
    follow_page(ROOT / "docs" / f"{page}.md", sys.executable)


@pytest.mark.parametrize("page", ["README.md", "docs/python.md"])
def test_its_commands_run_in_the_checkout(page, monkeypatch):
    for name in ("sweeps", "run", "tools"):
        Path(name).symlink_to(ROOT / name)
    Path("build").symlink_to(BUILD)
    monkeypatch.setenv("EPISWEEP_BUILD", str(BUILD))
    follow_page(ROOT / page, sys.executable)


def test_the_guides_edit_changes_the_model_only_where_it_should():
    follow_page(ROOT / "docs" / "own-models.md", sys.executable, blocks=3)
    cli("run", "masks.toml")
    deaths = read("masks.h5")["deaths"][:, 0]
    assert deaths[0] == pytest.approx(0.0027006481) and (deaths[1:] < deaths[:-1]).all()


def test_the_packages_to_install_are_those_of_the_script():
    listed = re.search(r"build_packages=\(([^)]*)", (ROOT / "tools" / "setup.sh").read_text())[1].split()
    assert set(listed) <= set((ROOT / "docs" / "install.md").read_text().split())


@pytest.mark.parametrize("model", sorted(path.name.replace("_", "-") for path in ROOT.glob("kernels/models/*")))
def test_a_models_tables_are_its_declarations(model):
    page = (ROOT / "docs" / "models" / f"{model}.md").read_text()
    assert page.endswith(cli("models", model, "--markdown").stdout), "run tools/update_model_docs.py"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_its_links_and_sweeps_exist(page):
    text = page.read_text()
    for target, section in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)", text):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        headings = re.findall(r"^#+ (.*)", linked.read_text(), re.M) if section else [""]
        assert section in [re.sub(r"[^\w -]", "", own.lower()).replace(" ", "-") for own in headings], section
    for name in re.findall(r"\b(?:sweeps|examples|tools|bench)/[\w/-]+\.(?:toml|mod|py|sh|cpp)", text):
        assert (ROOT / name).exists(), name
