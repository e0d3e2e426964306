"""The page itself. Everything from a cube is escaped, and the page allows no script."""

import base64
import contextlib
import hashlib
import io
import re
import tempfile
from collections.abc import Hashable, Iterator, Mapping
from html import escape
from pathlib import Path
from typing import Literal

import matplotlib as mpl
import xarray as xr

import episweep
from episweep import _core, _cube, _summary, _unsolved, plots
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
    if page.exists() and cube.exists() and page.samefile(cube):
        raise episweep.InputError(f"{page} is the cube. Give -o another name")
    if page.suffix.lower() in (".pdf", ".png", ".svg", ".docx", ".md", ".tex"):
        raise episweep.InputError(
            f"a report is an HTML page, not {page.suffix}. Give -o a name that ends in .html; "
            "each figure is also saved beside it"
        )
    if not page.exists():
        return
    with page.open("rb") as existing:
        if not force and SIGNATURE.encode() not in existing.read(1000):
            raise episweep.InputError(
                f"{page} exists and is not a report. Use --force to replace it, or -o for another name"
            )


def _figures_of_earlier_report(page: Path, folder: Path) -> list[Path]:
    """The figures that the page lists, and that nobody has changed since."""
    text = page.read_text(encoding="utf-8", errors="replace") if page.is_file() else ""
    listed = re.search(r'<meta name="figures" content="(.*)">', text)
    if SIGNATURE not in text or not listed or not folder.is_dir():
        return []
    return [path for path in folder.iterdir() if path.is_file() and _signature(path) in listed[1].split()]


def _signature(figure: Path) -> str:
    return f"{figure.name}:{hashlib.sha256(figure.read_bytes()).hexdigest()[:16]}"


def _save(number: int, exhibit: Exhibit, folder: Path, extension: str) -> Path:
    folder.mkdir(exist_ok=True)
    path = folder / f"{number:02}-{re.sub(r'[^-_a-zA-Z0-9]', '', exhibit.name)}.{extension}"
    with mpl.rc_context({"pdf.fonttype": 42}):  # journals refuse Type 3 fonts
        exhibit.figure.savefig(path, dpi=300)
    return path


def _page_html(
    title: str,
    attributes: Mapping[Hashable, object],
    summary: str,
    notes: list[str],
    drawn: list[str],
    saved: list[Path],
) -> str:
    details = {name: escape(str(value)) for name, value in attributes.items()}
    # A sweep's opening comment says what it is for.
    opening = re.match(r"(#.*\n)*", details.get("sweep", ""))
    purpose = re.sub(r"(?m)^# ?", "", opening.group() if opening else "")
    inputs = {"sweep": "Input", "settings": "Given with --set", "model_text": "Model"}
    return f"""<!doctype html>
<html lang="en"><head><meta charset="utf-8">{SIGNATURE}
<meta name="figures" content="{" ".join(map(_signature, saved))}">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{escape(title)}</title><style>{STYLE}</style></head><body>
<h1>{escape(title)}</h1><p>{purpose}</p>
{"".join(f'<p class="note">{escape(note)}</p>' for note in notes)}
{"".join(drawn)}
<h2>Summary</h2><pre>{escape(summary)}</pre>
{"".join(f"<h2>{heading}</h2><pre>{details[name]}</pre>" for name, heading in inputs.items() if details.get(name))}
<footer>episweep {details["episweep_version"]} ({details["episweep_commit"]})</footer>
</body></html>
"""


@contextlib.contextmanager
def _as_file(cube: FilePath | xr.Dataset) -> Iterator[Path]:
    """A dataset is reported as it is, with whatever has been selected or changed."""
    if not isinstance(cube, xr.Dataset):
        yield Path(cube)
        return
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / Path(cube.encoding.get("source", "dataset.h5")).name
        cube.drop_encoding().to_netcdf(path, engine="h5netcdf")
        yield path


def write_report(
    cube: FilePath | xr.Dataset,
    output: FilePath | None = None,
    *,
    figures: Literal["pdf", "png", "none"] = "pdf",
    observed: FilePath | None = None,
    force: bool = False,
    facet: str = "",
    width: str | float | None = None,
    drop_unsolved: bool = False,
) -> list[Path]:
    """Write the page, and each figure into a folder beside it; returns what was written.

    `observed` is a fit file, whose series are laid over the paths. An earlier report is replaced, with its figures.
    `facet` names a dimension, such as "region", that gets a panel for each value. `width` sizes the figures for print:
    "column", "page", or inches. `drop_unsolved` draws a stored sample's statistics even if over 0.1% of it is unsolved.
    """
    named = Path(cube.encoding.get("source", "report") if isinstance(cube, xr.Dataset) else cube)
    page = Path(output) if output else named.with_suffix(".html")
    folder = page.with_name(f"{page.stem}-figures")
    drawn, saved = [], []
    with plots.sized(width), _as_file(cube) as source:
        summary, notes = _core.summary(str(source), drop_unsolved)
        _require_replaceable(page, named, force)
        stale = _figures_of_earlier_report(page, folder)
        with _cube.open_without_doubt_warnings(source) as dataset:
            # A summary does not hold the figures of a cell with too many unsolved draws.
            if drop_unsolved and not (
                _summary.is_summary(dataset) and _unsolved.biased_cells(dataset, ["sample"]).any()
            ):
                dataset.attrs["drop_unsolved"] = 1
            if "shard_index" in dataset.attrs or "summary_shard_index" in dataset.attrs:
                raise episweep.InputError(f"{named} is one shard. Merge the shards first")
            if dataset.nbytes < 100e6:
                dataset.load()
            for number, exhibit in enumerate(
                choose_figures(dataset, plots.observed_series(observed) if observed else [], notes, facet), 1
            ):
                drawn.append(_figure_html(number, exhibit))
                saved += [] if figures == "none" else [_save(number, exhibit, folder, figures)]
    summary = summary.replace(str(source), str(named), 1)
    page.write_text(_page_html(named.stem, dataset.attrs, summary, notes, drawn, saved), encoding="utf-8")
    for path in set(stale) - set(saved):
        path.unlink()
    return [page, folder] if saved else [page]
