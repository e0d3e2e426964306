"""Files as people save them are read rightly, or the cause is named."""

from pathlib import Path

import pytest
from episweep import _core
from helpers import cli, read, refusal

COUNTS = [812, 998, 1128, 1546, 1891]
FIT = """model = "seairpd-q"
priors.removal = { from = 0, to = 1 }
[data]
file = "d.csv"
series = { deaths = "deaths" }
"""


def write_table(text):
    Path("t.csv").write_text(text)
    Path("s.toml").write_text("model = 'sir-macro'\ntable.file = 't.csv'")


@pytest.mark.parametrize(
    "text",
    [
        "kappa   mortality\n0.5     0.003\n1.25    0.004\n",
        '"kappa","mortality"\n"1",0.5,0.003\n"2",1.25,0.004\n',
        "kappa (upper 95% bound),mortality (%)\n0.5,0.3\n1.25,0.4\n",
        "kappa,mortality (per cent)\n0.5,0.3\n# 9,9\n1.25,0.4\n",
        ",kappa,mortality\nlow,0.5,0.003\nhigh,1.25,0.004\n",
    ],
)
def test_a_table_is_read(text):
    write_table(text)
    cli("run", "s.toml")
    assert read("s.h5")["kappa"].tolist() == [0.5, 1.25]
    assert read("s.h5")["mortality"] == pytest.approx([0.003, 0.004], 1e-15)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (",mortality\nAM,0.003\nCE,0.003\n", "'AM' is a region"),
        ('"mortality"\n"optimal",0.003\n', "'optimal' is a policy"),
        (",mortality\n0.5,0.003\n1.25,0.003\n", "no heading"),
        ("population (thousands)\n4100\n", "names a scale"),
        ("population [x1000]\n4100\n", "names a scale"),
        ("mortality (per 100k)\n0.3\n", "names a scale"),
        ("infection_days (weeks)\n8\n", "speaks of weeks"),
        ("kappa,notes\n0,5\n1,25\n", "decimal comma"),
    ],
)
def test_a_table_is_refused(text, cause):
    write_table(text)
    assert cause in refusal("run", "s.toml")


def write_series(heading, row, more="", counts=COUNTS):
    Path("d.csv").write_text("\n".join([heading, *(row.format(13 + i, count) for i, count in enumerate(counts))]))
    Path("f.toml").write_text(FIT + more)


@pytest.mark.parametrize(
    ("heading", "row", "more"),
    [
        ("Entity,Day,deaths", "Utopia,2020-04-{},{}", ""),
        ("state,date,deaths", "XX,2020-04-{},{}\n# XX,2020-05-01,99999", ""),
        ("date,deaths,deaths (per 100k)", "2020-04-{},{},0.4", ""),
        ("date,code,deaths", "2020-04-{0},355030.0,{1}\n2020-04-{0},7,0", "where = { code = 355030 }"),
        ("dateRep,day,month,deaths", "{0}/04/2020,{0},4,{1}", "date = 'dateRep'"),
    ],
)
def test_a_series_is_read(heading, row, more):
    write_series(heading, row, more)
    assert [series[1:3] for series in _core.read_observed("f.toml")] == [([0, 1, 2, 3, 4], COUNTS)]


def test_a_series_is_refused():
    write_series("dateRep,day,month,year,deaths", "{0}/04/2020,{0},4,2020,{1}")
    assert "day of the month" in refusal("fit", "f.toml")
    write_series("date,deaths", "2020-04-{},{}", counts=["812", "998", "1.128"])
    assert "'1.128' could be" in refusal("fit", "f.toml")
    write_series("place,4/13/20,4/14/20,4/15/20,4/16/20", "XX,1,2,3,4")
    assert "Transpose it" in refusal("fit", "f.toml")


def test_braces_may_span_lines_and_errors_keep_their_line():
    text = "model = 'sir-macro'\n[grid]\nmortality = {\n  from = 0.002, # low\n  to = 0.004,\n  count = 2,\n}\n"
    Path("s.toml").write_text(text)
    cli("run", "s.toml")
    assert read("s.h5")["mortality"].tolist() == [0.002, 0.004]
    Path("s.toml").write_text(text + "kapa = [1]\n")
    assert "s.toml:8" in refusal("run", "s.toml", "--force")
