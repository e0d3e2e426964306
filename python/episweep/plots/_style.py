"""One look for every figure: panels, units, colours and legends."""

import contextlib
import contextvars
import functools
import math
import textwrap
from collections.abc import Callable, Iterator, Sequence
from typing import Any, ParamSpec

import matplotlib as mpl
import numpy as np
import xarray as xr
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from episweep._core import InputError
from episweep.plots import _cube

# Okabe and Ito's palette, which stays distinct under colour blindness. Its black is kept for no policy.
PALETTE = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#7A5230", "#999999"]
NO_POLICY = "#000000"
DASHES: list[Any] = ["-", ":", "-.", "--"]
SETTINGS: dict[Any, Any] = {
    "font.size": 9,
    "axes.titlesize": 9.5,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
    "lines.linewidth": 1.4,
    "figure.titlesize": 9.5,
    "figure.constrained_layout.wspace": 0.05,
    "figure.constrained_layout.w_pad": 0.06,
    "figure.constrained_layout.h_pad": 0.06,
    "axes.formatter.useoffset": False,
}
PERCENT_UNITS = {
    "share of initial population": "% of population",
    "change from pre-epidemic level": "% change",
    "share of pre-epidemic output": "% of output",
    "share of a year's consumption": "% of a year's",
}
# In inches: one column of a journal that has two, and its whole text.
WIDTHS = {"column": 3.4, "page": 6.9}
PAGE_HEIGHT = 8.5
IN_PRINT: dict[Any, Any] = {"font.size": 7.5, "axes.titlesize": 8, "figure.titlesize": 8, "lines.linewidth": 1.1}
_width: contextvars.ContextVar[float | None] = contextvars.ContextVar("width", default=None)
Arguments = ParamSpec("Arguments")


@contextlib.contextmanager
def sized(width: str | float | None) -> Iterator[None]:
    """Figures that are drawn within it have this width: "column", "page", or inches. Their text stays legible."""
    try:
        inches = None if width is None else float(WIDTHS.get(str(width), width))
    except ValueError:
        inches = 0
    if inches is not None and not 3 <= inches <= 20:
        raise InputError(f"a width is 'column', 'page', or from 3 to 20 inches, not {width!r}")
    token = _width.set(inches)
    try:
        yield
    finally:
        _width.reset(token)


def printed_width() -> float | None:
    return _width.get()


def new_figure(width: float, height: float) -> Figure:
    """`width` is what suits it on a screen."""
    return Figure(figsize=(printed_width() or width, height), layout="constrained")


def styled(draw: Callable[Arguments, Figure]) -> Callable[Arguments, Figure]:
    """Applies the settings while drawing, and leaves the caller's own alone."""

    @functools.wraps(draw)
    def wrapper(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Figure:
        with mpl.rc_context(SETTINGS | (IN_PRINT if printed_width() else {})):
            return draw(*args, **kwargs)

    return wrapper


def plain(text: str) -> str:
    """Users' text as it stands: matplotlib reads $...$ as maths, and hides a label that starts with _."""
    return (" " if text.startswith("_") else "") + text.replace("$", r"\$")


def add_title(figure: Figure, parts: Sequence[str | None]) -> None:
    if title := "; ".join(filter(None, parts)):
        figure.suptitle(plain(textwrap.fill(title, int(13 * figure.get_figwidth()))))


def add_held_title(figure: Figure, cube: xr.Dataset) -> None:
    add_title(figure, [_cube.held_text(cube), cube.attrs.get("shown_statistic")])


def panels(count: int, cube: xr.Dataset, height: float = 2.5, width: float = 3.3) -> tuple[Figure, list[Axes]]:
    """The sizes are each panel's on a screen."""
    columns = 2 if count == 4 else min(count, 3)
    if inches := printed_width():
        columns, height = min(columns, max(1, int(inches / (0.68 * width)))), 0.75 * height
    rows = math.ceil(count / columns)
    figure = new_figure(max(width * columns, 5), height * rows + 0.7)
    add_held_title(figure, cube)
    return figure, [figure.add_subplot(rows, columns, place + 1) for place in range(count)]


def in_display_units(values: xr.DataArray) -> tuple[xr.DataArray, str]:
    units = values.attrs.get("units", "1")
    if units in PERCENT_UNITS:
        return values * 100, PERCENT_UNITS[units]
    if values.attrs.get("in_percent"):
        return values * 100, "%"
    return values, {"1": "", "year": "years"}.get(units, units)


def title_of(values: xr.DataArray, width: int = 34) -> str:
    """In a .mod file, c and C are two variables."""
    name = str(values.attrs.get("long_name") or values.name).split(";")[0]
    name = name.replace("_", " ") if name == values.name else name
    is_symbol = values.attrs.get("as_written") and str(values.name) == f"path_{name}"
    return plain(textwrap.fill(name if is_symbol else name[:1].upper() + name[1:], width))


def compact(value: float, _position: object = None) -> str:
    text = f"{value:,.0f}" if 1000 <= abs(value) < 1e9 and value == round(value) else f"{value:.6g}"
    return "0" if abs(value) < 1e-300 else text.replace("-", "\N{MINUS SIGN}", 1 if value < 0 else 0)


def format_axis(axis: Axis, bins: int = 5) -> None:
    axis.set_major_locator(MaxNLocator(bins, steps=[1, 2, 2.5, 5, 10]))
    axis.set_major_formatter(FuncFormatter(compact))


def label_panel(axes: Axes, values: xr.DataArray) -> xr.DataArray:
    """Titles the panel for these values, and returns them in the units on its axis."""
    shown, units = in_display_units(values)
    axes.set_title(title_of(values))
    axes.set_ylabel(plain(units))
    format_axis(axes.yaxis)
    return shown


def is_logarithmic(values: xr.DataArray) -> bool:
    """Whether they are spread more evenly on a log scale."""
    finite = np.unique(values.values[np.isfinite(values.values)])
    if len(finite) < 3 or finite[0] <= 0 or finite[-1] < 15 * finite[0]:
        return False
    return bool(np.median(finite) < 0.2 * (finite[0] + finite[-1]))


def parameter_label(values: xr.DataArray) -> str:
    units = values.attrs.get("units", "1").removesuffix(" of initial population")
    return plain(f"{values.name}" + ("" if units in ("1", "") else f" ({units})"))


def label_parameter(axes: Axes, values: xr.DataArray, vertical: bool = False, bins: int = 4) -> None:
    (axes.set_ylabel if vertical else axes.set_xlabel)(parameter_label(values))
    if is_logarithmic(values):
        (axes.set_yscale if vertical else axes.set_xscale)("log")
        if values.max() < 30 * values.min():  # too few powers of ten to label
            axis = axes.yaxis if vertical else axes.xaxis
            axis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))
            axis.set_major_formatter(compact)
            axis.set_minor_formatter(ticker.NullFormatter())
    else:
        format_axis(axes.yaxis if vertical else axes.xaxis, bins)


def add_legend(figure: Figure, handles: Sequence[Any]) -> None:
    if not handles:
        return
    entry_inches = (0.65 + 0.07 * max(len(handle.get_label()) for handle in handles)) * mpl.rcParams["font.size"] / 9
    rows = math.ceil(len(handles) / max(1, int(figure.get_figwidth() / entry_inches)))
    figure.legend(handles=list(handles), loc="outside lower center", ncols=math.ceil(len(handles) / rows))
