"""Rewrite the tables that end the built-in models' pages in docs/models from their declarations."""

import subprocess
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
MARKER = "<!-- The rest is written by tools/update_model_docs.py. -->\n\n"

for page in (ROOT / "docs" / "models").glob("*.md"):
    if MARKER not in page.read_text():  # a .mod file describes itself
        continue
    tables = subprocess.check_output([ROOT / "build" / "episweep", "models", page.stem, "--markdown"], text=True)
    page.write_text(page.read_text().split(MARKER)[0] + MARKER + tables)
