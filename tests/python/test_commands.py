"""What each command prints, and how it refuses."""

import os
import pty
import resource
from pathlib import Path

import h5py
import numpy as np
import pytest
from helpers import (
    SLOW,
    SLOW_DISK,
    SWEEPS,
    assert_same,
    cli,
    files_here,
    read,
    refusal,
    start,
    write_mixed,
)

NO_CARD = {"CUDA_VISIBLE_DEVICES": ""}
STATES = (SWEEPS / "data" / "brazil-states.csv").read_text()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[parameters]\nmortalty = 0.01", "s.toml:3: sir-macro has no parameter 'mortalty'. Did you mean 'mortality'?"),
        ("[parameters]\nmortality = 'high'", "s.toml:3: 'mortality' must be a number"),
        ("[grid]\nmortality = [0.5, 2]", "s.toml:3: mortality = 2 is out of range"),
        ("[grid]\nregion = ['XX']", "s.toml:3: unknown region 'XX'"),
        ("regions = 'absent.csv'", "s.toml:2: cannot read 'absent.csv'"),
        ("[parameters]\nweekly_income = 1.2", "no scenario is valid: weekly_income must be above"),
        ("[grid]\nepsilon = [0.8, 0.9]", "no scenario is valid: no contact rate"),
    ],
)
def test_a_bad_sweep_exits_2_and_leaves_no_cube(text, message):
    Path("s.toml").write_text(f'model = "sir-macro"\n{text}')
    assert message in refusal("run", "s.toml")
    assert files_here() == ["s.toml"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["rnu"], "Did you mean 'run'?"),
        (["run"], "required"),
        (["run", "absent.toml"], "No such file"),
        (["run", SWEEPS / "brazil.toml", "--treads", "2"], "Did you mean '--threads'?"),
        (["run", SWEEPS / "brazil.toml", "--threads", "0"], "--threads"),
        (["run", SWEEPS / "brazil.toml", "--backend", "gpu"], "unknown back end"),
        (["run", SWEEPS / "brazil.toml", "--shard", "2/2"], "count from 0/2"),
        (["run", SWEEPS / "brazil.toml", "--shard", "1"], "I/N"),
        (["run", SWEEPS / "brazil.toml", "-o", "absent/cube.h5"], "does not exist"),
        (["run", SWEEPS / "brazil.toml", "--resume", "--force"], "one of them"),
        (["models", "sir"], "Did you mean"),
    ],
    ids=str,
)
def test_bad_options_exit_2(arguments, message):
    assert message in refusal(*arguments)
    assert files_here() == []


def test_nothing_is_overwritten_without_force_and_no_input_with_it():
    cli("run", write_mixed())
    before = Path("mixed.h5").read_bytes()
    assert "--force" in refusal("run", "mixed.toml")
    assert "no scenario is valid" in refusal("run", "mixed.toml", "--force", "--set", "attack_rate=0.0001")
    for command, source, name, link in [
        ("export", "mixed.h5", "mixed.h5", "link.csv"),
        ("run", "mixed.toml", "mixed.toml", "link.h5"),
        ("run", "mixed.toml", "rows.csv", "link.h5"),
    ]:
        refusal(command, source, "-o", name, "--force")
        Path(link).symlink_to(name)
        assert "one of the inputs" in refusal(command, source, "-o", link, "--force")
        Path(link).unlink()
    assert "--force" in refusal("export", "mixed.h5", "-o", "rows.csv")
    assert Path("mixed.h5").read_bytes() == before
    cli("run", "mixed.toml", "--force", "--set", "alpha_work=0.1")
    assert read("mixed.h5")["deaths"].shape == (2, 11, 3)
    assert files_here() == ["mixed.h5", "mixed.toml", "rows.csv"]


def test_dry_run_gives_the_size_and_writes_nothing():
    text = cli("run", SWEEPS / "sensitivity.toml", "--dry-run").stdout
    assert "1,110,265 scenarios" in text and "MB" in text and "Time: about" in text
    assert files_here() == []


def test_without_a_card_cuda_says_why_and_auto_uses_the_cpu():
    assert (
        "CUDA cannot be used: " in cli("run", SWEEPS / "brazil.toml", "--backend", "cuda", expect=1, env=NO_CARD).stderr
    )
    assert files_here() == []
    assert cli("run", SWEEPS / "brazil.toml", env=NO_CARD).stderr.startswith("Ran 5 scenarios")
    assert cli("devices", env=NO_CARD).stdout.splitlines()[1].split()[:2] == ["cuda", "no"]


def test_progress_is_a_bar_on_a_terminal():
    master, terminal = pty.openpty()
    process = start("run", *SLOW, "--set", "sample.count=3000", env=SLOW_DISK, stderr=terminal)
    assert process.wait() == 0
    shown = os.read(master, 65536).decode()
    assert "\r[#" in shown and "ETA" in shown


def test_show_gives_effects_against_no_policy():
    cli("run", SWEEPS / "brazil-tables.toml")
    effects = cli("show", "brazil-tables.h5").stdout.split("Effects against no policy")[1]
    assert effects.splitlines()[2].split()[:9] == [
        "SP",
        "optimal",
        "+38.73%",
        "663,185",
        "(1.44%)",
        "1,463,964",
        "(3.19%)",
        "30,402",
        "(0.07%)",
    ]
    cli("run", write_mixed(), "--set", "sample.count=3000", "--set", "output.paths=[]")
    deaths = read("mixed.h5")["deaths"]
    saved = np.nanmean((deaths[0] - deaths[1]) * [45_919_049, 330e6, 45_919_049])
    assert f" {saved:,.0f} (" in cli("show", "mixed.h5", "--drop-unsolved").stdout
    assert f" {saved:,.0f} (" not in cli("show", "mixed.h5").stdout


def test_show_gives_national_totals_only_when_every_state_has_a_plan():
    text = cli("run", SWEEPS / "npi-base.toml").stdout
    assert "4,056,252.08" in text and "AL 4 4 4 4 3 3 2 2 2 2 1 1 1" in " ".join(text.split())
    text = cli("run", SWEEPS / "npi-base.toml", "--force", "--set", "icu_cap=0.3").stdout
    assert "DF: infeasible (icu_cap_exceeded)" in text
    totals = text.split("National totals")[1].splitlines()
    assert set(totals[2].split()) == {"-"} and "no total" in totals[3] and "DF" in totals[3]


@pytest.mark.parametrize(("encoding", "newline"), [("utf-8-sig", "\r\n"), ("utf-16", "\r\n"), ("cp1252", "\n")])
def test_files_read_the_same_as_windows_saves_them(encoding, newline):
    cli("run", SWEEPS / "own-regions.toml", "-o", "clean.h5")
    Path("data").mkdir()
    table = "Estatísticas\n\n" + STATES.replace(",", ";").replace(".", ",").replace(";1889;0,007", ";1.889;0,7%")
    Path("data/brazil-states.csv").write_text(table, encoding, newline=newline)
    Path("s.toml").write_text(
        (SWEEPS / "own-regions.toml").read_text().replace("data/", "data\\\\"), encoding, newline=newline
    )
    cli("run", "s.toml")
    assert_same("s.h5", read("clean.h5"))


def test_a_region_named_like_a_formula_stays_text():
    Path("r.csv").write_text(STATES.replace("Amazonas", "=1+1"))
    Path("s.toml").write_text('model = "sir-macro"\nregions = "r.csv"\n[grid]\nregion = ["=1+1"]')
    cli("run", "s.toml")
    assert cli("export", "s.h5").stdout.splitlines()[1].startswith("'=1+1,")


def test_own_regions_of_npi_yll_solve_as_the_built_in_ones_do():
    cli("run", SWEEPS / "npi-base.toml", "--set", "region=AL")
    names = "doctors icu_beds ward_beds doctors_taken icu_beds_taken ward_beds_taken"
    names += " initial_infected initial_critical years_per_death population gdp"
    columns = names.split() + [f"gdp_loss_{level}" for level in range(1, 6)]
    with h5py.File("npi-base.h5") as cube:
        Path("r.csv").write_text(
            f"region,{','.join(columns)}\nMine,{','.join(str(cube.attrs[name]) for name in columns)}"
        )
    cli(
        "run",
        SWEEPS / "npi-base.toml",
        "-o",
        "own.h5",
        "--set",
        f"regions={Path('r.csv').resolve()}",
        "--set",
        "region=mine",
    )
    assert_same("own.h5", read("npi-base.h5"))


def seventeen_dimensions():
    names = "alpha_work alpha_other epsilon mortality kappa attack_rate discount sick_productivity"
    names += " vaccine_rate treatment_rate"
    names += " weekly_income weekly_hours population containment containment_min containment_max"
    return "[grid]\nhorizon = [100]\n" + "\n".join(f"{name} = [0.5]" for name in names.split())


LIMITS = {
    "1 MB": "#" * 2**20,
    "the limit is 16": seventeen_dimensions(),
    "the limit is 10^11": "[grid]\nkappa = { from = 0, to = 1, step = 1e-6 }\n"
    "mortality = { from = 0, to = 1, step = 1e-6 }",
    "disk space": "[sample]\nmethod = 'lhs'\ncount = 1e11\nranges.kappa = { from = 0, to = 1 }\n"
    "[output]\npaths = 'all'",
    "10,000,000 rows": "[table]\nfile = 'long.csv'",
    "from 2 to 5200": "[parameters]\nhorizon = 5201",
}


@pytest.mark.parametrize("message", LIMITS)
def test_input_past_a_limit_is_refused_with_little_memory(message):
    if "rows" in message:
        Path("long.csv").write_text("A title\nkappa,mortality\n" + "0.63,0.003\n" * 10_000_001)
    Path("s.toml").write_text('model = "sir-macro"\n' + LIMITS[message])
    cap = (2**30, 2**30)
    assert message in refusal(
        "run", "s.toml", "--backend", "cpu", preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, cap)
    )
    assert not Path("s.h5").exists()


def test_a_table_may_have_a_column_of_notes():
    Path("t.csv").write_text("Notes,kappa\na guess,0.5\n")
    Path("s.toml").write_text("model = 'sir-macro'\ntable.file = 't.csv'")
    cli("run", "s.toml")
    assert read("s.h5")["kappa"].tolist() == [0.5]
