"""Rewrite the table that ends docs/sweep-file.md from src/study/sweep/keys.cpp. It needs the Python package."""

from pathlib import Path

from episweep import _core

PAGE = Path(__file__).resolve().parent.parent / "docs" / "sweep-file.md"
MARKER = "<!-- The rest is written by tools/update_key_docs.py. -->\n\n"
PLACES = {"anywhere": "", "mod_file": "with a `.mod` file", "sweep": "in a sweep file", "fit": "in a fit file"}


def updated_page() -> str:
    rows = ["| Key | What it gives | Only |\n|---|---|---|\n"]
    for name, form, place, meaning in _core.sweep_keys():
        written = f"[{name}]" if form in ("section", "table") else name
        rows.append(f"| `{written}` | {meaning} | {PLACES[place]} |\n")
    return PAGE.read_text().split(MARKER)[0] + MARKER + "".join(rows)


if __name__ == "__main__":
    PAGE.write_text(updated_page())
