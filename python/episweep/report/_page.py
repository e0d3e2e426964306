"""The page itself. Everything from a cube is escaped, and the page allows no script."""

import base64
import io
import re
from html import escape
from pathlib import Path
from typing import Literal

import matplotlib as mpl

import episweep
from episweep import _core, plots
from episweep._options import FilePath
from episweep.report._choose import Exhibit, choose_figures

SIGNATURE = '<meta name="generator" content="episweep">'
STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1a1a1a; background: #fff; }
body { max-width: 66rem; margin: 2rem auto; padding: 0 1rem; }
h1 { font-size: 1.6rem; margin-bottom: 0; } h2 { font-size: 1.15rem; margin-top: 2rem; }
pre { font-size: 0.78rem; background: #f5f5f2; padding: 0.8rem; overflow-x: auto; }
figure { margin: 2rem 0; } img { max-width: 100%; height: auto; }
figcaption, footer { color: #555; font-size: 0.9rem; }
.note { border-left: 4px solid #E69F00; padding-left: 0.8rem; }
"""


def _figure_html(number: int, exhibit: Exhibit) -> str:
    image = io.BytesIO()
    exhibit.figure.savefig(image, format="png", dpi=170)
    exhibit.figure.set_layout_engine("none")  # laying it out takes most of the time, and it is done
    source = "data:image/png;base64," + base64.b64encode(image.getvalue()).decode()
    caption = escape(exhibit.caption)
    return (
        f'<figure><img src="{source}" alt="{caption}" width="{100 * exhibit.figure.get_figwidth():.0f}">'
        f"<figcaption><b>Figure {number}.</b> {caption}</figcaption></figure>"
    )


def _require_replaceable(page: Path, cube: Path, force: bool) -> None:
    if not page.parent.is_dir():
        raise episweep.InputError(f"the folder {page.parent} does not exist. Create it first")
    if not page.exists():
        return
    if page.samefile(cube):
        raise episweep.InputError(f"{page} is the cube. Give -o another name")
    with page.open("rb") as existing:
        if not force and SIGNATURE.encode() not in existing.read(1000):
            raise episweep.InputError(
                f"{page} exists and is not a report. Use --force to replace it, or -o for another name"
            )


def write_report(
    cube: FilePath,
    output: FilePath | None = None,
    *,
    figures: Literal["pdf", "png", "none"] = "pdf",
    observed: FilePath | None = None,
    force: bool = False,
) -> list[Path]:
    """Write the page, and each figure into a folder beside it; returns what was written.

    `observed` is a fit file, whose series are laid over the paths. An earlier report is replaced.
    """
    source = Path(cube)
    page = Path(output) if output else source.with_suffix(".html")
    folder = page.with_name(f"{page.stem}-figures")
    summary, notes = _core.summary(str(source))
    _require_replaceable(page, source, force)
    drawn = []
    with episweep.open(source) as dataset:
        if "shard_index" in dataset.attrs:
            raise episweep.InputError(f"{source} is one shard. Merge the shards first")
        if dataset.nbytes < 100e6:
            dataset.load()
        for number, exhibit in enumerate(
            choose_figures(dataset, plots.observed_series(observed) if observed else [], notes), 1
        ):
            drawn.append(_figure_html(number, exhibit))
            if figures != "none":
                folder.mkdir(exist_ok=True)
                with mpl.rc_context({"pdf.fonttype": 42}):  # journals refuse Type 3 fonts
                    exhibit.figure.savefig(
                        folder / f"{number:02}-{re.sub(r'[^-_a-z0-9]', '', exhibit.name)}.{figures}", dpi=300
                    )
        details = {name: escape(str(value)) for name, value in dataset.attrs.items()}
    # A sweep's opening comment says what it is for.
    opening = re.match(r"(#.*\n)*", details["sweep"])
    purpose = re.sub(r"(?m)^# ?", "", opening.group() if opening else "")
    settings = f"<p>With --set:</p><pre>{details['settings']}</pre>" if "settings" in details else ""
    page.write_text(
        f"""<!doctype html>
<html lang="en"><head><meta charset="utf-8">{SIGNATURE}
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{escape(source.stem)}</title><style>{STYLE}</style></head><body>
<h1>{escape(source.stem)}</h1><p>{purpose}</p>
{"".join(f'<p class="note">{escape(note)}</p>' for note in notes)}
{"".join(drawn)}
<h2>Summary</h2><pre>{escape(summary)}</pre>
<h2>Input</h2><pre>{details["sweep"]}</pre>{settings}
<footer>episweep {details["episweep_version"]} ({details["episweep_commit"]})</footer>
</body></html>
""",
        encoding="utf-8",
    )
    return [page, folder] if drawn and figures != "none" else [page]
