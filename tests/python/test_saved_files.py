"""Files as people save them are read rightly, or the cause is named."""

import shutil
from pathlib import Path

import episweep
import pytest
from episweep import _core
from helpers import SWEEPS, cli, read, refusal
from scipy.io import loadmat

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
        ("date,deaths", "{}apr2020,{}", "start = '5mar2020'"),
        ("dateRep,day,month,deaths", "{0}/04/2020,{0},4,{1}", "date = 'dateRep'"),
    ],
)
def test_a_series_is_read(heading, row, more):
    write_series(heading, row, more)
    # The default region's time 0 is 5 March.
    assert [series[1:3] for series in _core.read_observed("f.toml")] == [([39, 40, 41, 42, 43], COUNTS)]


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


# In Shift-JIS the second byte of 表 is a backslash.
COMMENTS = [
    "感染者、回復者の表".encode("shift_jis"),
    "感染率和死亡率，每周".encode("gbk"),  # noqa: RUF001
    "감염률과 사망률".encode("cp949"),
    "żółć".encode("cp1250"),
    "Ceará ".encode() + "São Paulo".encode("cp1252"),
    bytes(range(128, 256)),
    b"\x81",
]


@pytest.mark.parametrize("comment", COMMENTS)
def test_a_comment_in_any_encoding_stops_nothing(comment):
    Path("half.m").write_bytes(b"function x = half() % " + comment + b"\nx = (1 ~= 2) * (2 \\ 1);\n")
    Path("part.mod").write_bytes(b"/* " + comment + b"*/ parameters rho;\nrho = half();\n")
    Path("m.mod").write_bytes(
        b"// " + comment + b'\nvar y;\n@#include "part.mod"\nmodel; y = rho * y(-1); end; histval; y(0) = 8; end;\n'
        b"perfect_foresight_setup(periods = 2); perfect_foresight_solver;"
    )
    Path("s.toml").write_bytes(b"# " + comment + b"\nmodel = 'm.mod'\noutput.paths = 'all'")
    cli("run", "s.toml")
    assert read("s.h5")["path_y"] == pytest.approx([4, 2])


def write_regions(names, encoding):
    header, row = (SWEEPS / "data" / "brazil-states.csv").read_text().splitlines()[:2]
    Path("r.csv").write_text("\n".join([header, *(f"{name},{row.partition(',')[2]}" for name in names)]), encoding)
    Path("s.toml").write_text("model = 'sir-macro'\nregions = 'r.csv'\ngrid.region = 'file'")


@pytest.mark.parametrize(
    ("names", "encoding"),
    [
        (["Łódź", "Małopolskie", "Śląskie", "Świętokrzyskie"], "cp1250"),
        (["Plzeň", "Třebíč"], "cp1250"),
        (["Москва", "Новосибирск"], "cp1251"),
        (["São Paulo"], "cp1252"),
        (["Ceará"], "cp1252"),
        (["Ceará"], "utf-8"),
        (["Łódź 😷"], "utf-16"),
    ],
)
def test_names_keep_their_letters(names, encoding):
    write_regions(names, encoding)
    cli("run", "s.toml")
    assert [name.decode() for name in read("s.h5")["region"]] == names


def test_a_name_whose_encoding_is_unclear_is_never_garbled():
    write_regions(["Łódź"], "cp1250")
    try:
        names = episweep.run("s.toml", "s.h5")["region"].values.tolist()
    except episweep.InputError as error:  # Whether one word is enough depends on the version of uchardet.
        assert "Save it as UTF-8" in str(error)
    else:
        assert names == ["Łódź"]


@pytest.mark.parametrize(
    ("line", "causes"),
    [
        (r'table.file = "C:\Users\ana\t.csv"', ["s.toml:2", "backslash", "single quotes"]),
        (r'table.file = "data\scenarios.csv"', ["s.toml:2", "backslash"]),
        (r'include = "data\"', ["s.toml:2", "backslash"]),
        (r'table.file = "C:\temp\new.csv"', ["s.toml:2", r"Its \t has become", "backslash", "no drive C:"]),
        (r'regions = "data\regions.csv"', [r"Its \r has become"]),
        (r"table.file = 'D:\data\t.csv'", ["Linux has no drive D:, though WSL shows it as /mnt/d"]),
    ],
)
def test_a_windows_path_is_explained(line, causes):
    Path("s.toml").write_text(f"model = 'sir-macro'\n{line}\n")
    said = refusal("run", "s.toml")
    assert [cause for cause in causes if cause not in said] == []


def test_a_windows_path_is_explained_for_a_model_and_a_setting():
    for text in (r'model = "models\new.mod"', 'model = "m.mod"\n' + r'include = "shared\functions"'):
        Path("s.toml").write_text(text)
        assert "backslash" in refusal("run", "s.toml")
    write_table("kappa\n1\n")
    assert "backslash" in refusal("run", "s.toml", "--set", r'table.file="C:\Users\t.csv"')


@pytest.mark.parametrize("reader", ["scipy", "octave-cli"])
def test_an_emoji_does_not_spoil_a_mat_file(reader):
    write_regions(["São 😷 東", "São 🦠 東"], "utf-8")
    cli("run", "s.toml")
    cli("export", "s.h5", "-o", "s.mat")
    if reader == "scipy":
        labels = loadmat("s.mat", squeeze_me=True)["region"].tolist()
    elif shutil.which(reader):
        labels = cli("--eval", r"load s.mat; printf('%s\n', region{:})", program=[reader]).stdout.splitlines()
    else:
        pytest.skip("Octave is not installed")
    assert labels == ["São <U+1F637> 東", "São <U+1F9A0> 東"]
