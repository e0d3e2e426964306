import argparse
import sys
import warnings

from episweep import InputError
from episweep.report import write_report


def main() -> int:
    parser = argparse.ArgumentParser(
        prog="episweep report", description="Draw a cube's figures on one self-contained HTML page."
    )
    parser.add_argument("cube", metavar="CUBE.h5")
    parser.add_argument("-o", "--output", metavar="PAGE.html", help="default: the cube's name with .html")
    parser.add_argument(
        "--figures",
        choices=["pdf", "png", "none"],
        default="pdf",
        help="also save each figure, in PAGE-figures/ (default: pdf)",
    )
    parser.add_argument("--observed", metavar="FIT.toml", help="lay the series that this fit file names over the paths")
    parser.add_argument(
        "--facet", default="", metavar="region", help="draw a small panel for each value of this dimension"
    )
    parser.add_argument("--width", metavar="column|page|INCHES", help="size the figures for a journal")
    parser.add_argument(
        "--drop-unsolved", action="store_true", help="draw a stored sample's statistics even if over 0.1%% is unsolved"
    )
    parser.add_argument("--force", action="store_true", help="replace the output even if it is not a report")
    options = parser.parse_args()
    warnings.formatwarning = lambda message, *_details: f"warning: {message}\n"
    try:
        written = write_report(
            options.cube,
            options.output,
            figures=options.figures,
            observed=options.observed,
            force=options.force,
            facet=options.facet,
            width=options.width,
            drop_unsolved=options.drop_unsolved,
        )
    except (InputError, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        return 2 if isinstance(error, InputError) else 1
    print("Wrote", " and ".join(map(str, written)))
    return 0


sys.exit(main())
