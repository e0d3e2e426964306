import sys
from pathlib import Path

import episweep
import numpy as np
import pytest
from episweep import plots
from episweep.report._choose import choose_figures
from helpers import SWEEPS, cli, refusal, write_mixed

pytestmark = pytest.mark.filterwarnings("ignore:.*(invalid|outlasts|no effect)")

REPORT = [sys.executable, "-m", "episweep.report"]
FIGURES = {
    "appendix-epsilon": {"paths", "response-epsilon"},
    "box": {"sample"},
    "brazil-tables": {"paths", "outcomes"},
    "indices": {"sensitivity", "sample"},
    "npi-effect": {"plan", "response-effect_scale"},
    "release-early": {"paths", "outcomes"},
    "uncertainty": {"paths", "outcomes", "sample"},
    "window": {
        "response-containment",
        "response-containment_start",
        "response-containment_weeks",
        "map-containment-containment_start",
    },
}


@pytest.mark.parametrize(
    "sweep",
    sorted(path.stem for path in SWEEPS.glob("*.toml") if not path.stem.startswith(("fit-", "release-posterior"))),
)
def test_every_ready_sweep_solves_and_gets_its_figures(sweep):
    path = SWEEPS / f"{sweep}.toml"
    assert [line[:2] for line in path.read_text().splitlines()[:3]] == ["# ", "# ", "mo"]
    cube = episweep.run(path, set={"sample.count": 256} if "[sample]" in path.read_text() else {})
    assert set(np.unique(cube.status)) == ({1, 2} if sweep == "sensitivity" else {1})
    names = {exhibit.name for exhibit in choose_figures(cube, [], [])}
    assert names and names == FIGURES.get(sweep, names)


def test_a_page_is_self_contained_and_users_names_stay_text():
    name = r"<script>alert(1)</script> $\bad{$ & co"
    Path("r.csv").write_text((SWEEPS / "data" / "brazil-states.csv").read_text().replace("Amazonas", name))
    Path("s.toml").write_text(
        f"# <b>\nmodel = 'sir-macro'\nregions = 'r.csv'\ngrid.region = ['SP', '{name}']\noutput.paths = ['infected']"
    )
    assert "python -m episweep.report s.h5" in cli("run", "s.toml").stdout
    cli("s.h5", program=REPORT)
    page = Path("s.html").read_text()
    assert "<script" not in page and "&lt;script&gt;" in page and "&lt;b&gt;" in page
    assert page.count("src=") == page.count('src="data:image/png') == 2
    assert [path.read_bytes()[:4] for path in Path("s-figures").iterdir()] == [b"%PDF"] * 2


def test_a_report_replaces_only_a_report():
    cli("run", write_mixed(), "--set", "alpha_work=0.1")
    for _ in range(2):
        cli("mixed.h5", "--figures", "none", program=REPORT)
    assert "is not a report" in refusal("mixed.h5", "-o", "rows.csv", program=REPORT)
    assert "is the cube" in refusal("mixed.h5", "-o", "mixed.h5", "--force", program=REPORT)
    assert "not an episweep cube" in refusal("rows.csv", program=REPORT)


def test_a_heat_map_leaves_invalid_points_blank():
    cube = episweep.run(SWEEPS / "sensitivity.toml", set={"region": "SP", "epsilon": 1e-4, "mortality": 0.003})
    drawn = plots.heat_map(cube, "alpha_work", "alpha_other", ["deaths"]).axes[0].collections[0].get_array()
    np.testing.assert_array_equal(drawn.mask, (cube.status != 1).T)


def test_observed_series_are_laid_over_paths():
    observed = plots.observed_series(SWEEPS / "fit-synthetic.toml")
    axes = plots.paths(episweep.solve("seairpd-q", paths="deaths"), observed=observed).axes[0]
    model, data = (line.get_ydata() for line in axes.lines)
    assert len(data) == 63 and np.abs(model[:63] - data).max() < 150
