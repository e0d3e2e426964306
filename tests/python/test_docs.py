"""The manual says what the program does."""

import re
import sys
from pathlib import Path

import pytest
from helpers import BUILD, ROOT, cli

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def blocks_of(page):
    """Its shell, Python and TOML blocks, but for those that install or test, which are marked as `console`."""
    return re.findall(r"^```(sh|python|toml)\n(.*?)^```", page.read_text(), re.M | re.S)


@pytest.mark.parametrize("page", ["README.md", "docs/tutorial.md", "docs/python.md"])
def test_its_commands_run(page):
    for name in ("sweeps", "examples", "run", "tools"):
        Path(name).symlink_to(ROOT / name)
    Path("build").symlink_to(BUILD)
    blocks = blocks_of(ROOT / page)
    assert blocks
    for language, code in blocks:
        if language == "toml":  # its first line is a comment that names it
            Path(code.split()[1].rstrip(":")).write_text(code)
        else:
            cli(
                "-c",
                code,
                program=["bash", "-e"] if language == "sh" else [sys.executable],
                env={"EPISWEEP_BUILD": str(BUILD)},
            )


@pytest.mark.parametrize("model", [line.split()[0] for line in cli("models").stdout.split("\n\n")[0].splitlines()[1:]])
def test_a_models_tables_are_its_declarations(model):
    page = (ROOT / "docs" / "models" / f"{model}.md").read_text()
    assert page.endswith(cli("models", model, "--markdown").stdout), "run tools/update_model_docs.py"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_its_links_and_sweeps_exist(page):
    text = page.read_text()
    for target in re.findall(r"\]\((?!http|#)([^)#]+)", text):
        assert (page.parent / target).exists(), target
    for name in re.findall(r"\b(?:sweeps|examples|tools|bench)/[\w/-]+\.(?:toml|py|sh|cpp)", text):
        assert (ROOT / name).exists(), name
