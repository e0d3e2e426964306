"""Tables in workbooks, Stata files, Parquet and gzip. The expected values are those that each test saves."""

import datetime
import gzip
import shutil
import sys
import zipfile
from pathlib import Path

import episweep
import numpy as np
import openpyxl
import pandas as pd
import pytest
from episweep import _core
from helpers import EPISWEEP, SWEEPS, cli, read, refusal, run_mod, run_text

# Excel keeps 15 digits. In a CSV file, 1.128 could be 1128.
TABLE = pd.DataFrame({"region": ["São Paulo", "CE"], "kappa": [1.128, 0.123456789012345], "mortality": [0.003, 1e-5]})
DAYS = pd.date_range("2020-03-01", periods=4)
SAVE = {
    "xlsx": lambda frame, name: frame.to_excel(name, index=False),
    "dta": lambda frame, name: frame.to_stata(name, write_index=False, version=118),
    "parquet": lambda frame, name: frame.to_parquet(name),
    "csv.gz": lambda frame, name: frame.to_csv(name, index=False),
}


def write_sweep(name, more=""):
    Path("s.toml").write_text(f"model = 'sir-macro'\ntable.file = '{name}'\n{more}")
    return "s.toml"


def run_table(name, more=""):
    cli("run", write_sweep(name, more), "--force")
    return read("s.h5")


def write_fit(name, more=""):
    Path("f.toml").write_text(
        "model = 'seairpd-q'\npriors.removal = { from = 0, to = 1 }\n"
        f"[data]\nfile = '{name}'\nseries = {{ deaths = 'deaths' }}\n{more}"
    )
    return "f.toml"


def assert_series(name, days, deaths, more=""):
    ((_, times, values, *_),) = _core.read_observed(write_fit(name, more))
    assert times == days
    np.testing.assert_array_equal(values, deaths)


def save_book(**sheets):
    book = openpyxl.Workbook()  # Its first sheet stays empty.
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save("t.xlsx")
    return book


@pytest.mark.parametrize("ending", SAVE)
def test_a_table_keeps_its_digits(ending):
    SAVE[ending](TABLE, f"t.{ending}")
    # The decimal mark of a sweep's text files does not apply to numbers that are stored as numbers.
    found = run_table(f"t.{ending}", "" if ending == "csv.gz" else "csv.decimal = ','")
    assert found["kappa"].tolist() == TABLE["kappa"].tolist()
    assert found["mortality"].tolist() == TABLE["mortality"].tolist()
    assert episweep.to_dataframe("s.h5")["region"].tolist() == ["SP", "CE"]


@pytest.mark.parametrize("ending", SAVE)
def test_a_series_keeps_its_dates_and_gaps(ending):
    deaths = [812, np.nan, 1128.25, 1546 + 1 / 4]
    SAVE[ending](pd.DataFrame({"date": DAYS, "deaths": deaths}), f"d.{ending}")
    assert_series(f"d.{ending}", [1, 2, 3, 4], deaths, "start = 2020-02-29")


def test_parquet_keeps_every_bit_and_gives_its_index():
    deaths = [0.1 + 0.2, 1000 / 3, 2000 / 3, 1e4 / 7]
    local_evenings = (DAYS + pd.Timedelta(hours=23)).tz_localize("America/Sao_Paulo")
    pd.DataFrame({"deaths": deaths}, local_evenings.rename("date")).to_parquet("d.parquet")
    assert_series("d.parquet", [0, 1, 2, 3], deaths, "start = 2020-03-01")
    pd.DataFrame({"kappa": [0.5, None]}).to_parquet("t.parquet")
    assert "t.parquet:3, column 'kappa': 'NA' is not a number" in refusal("run", write_sweep("t.parquet"))


def test_an_exported_parquet_file_is_a_table():
    first = run_text("model = 'sir-macro'\ngrid.kappa = { from = 0.1, to = 1, count = 8 }")
    cli("export", "s.h5", "-o", "t.parquet")
    assert run_table("t.parquet")["kappa"].tolist() == first["kappa"].tolist()


def test_regions_containment_and_initial_values_come_from_workbooks():
    shutil.copy(SWEEPS / "data" / "brazil-states.csv", "r.csv")
    Path("c.csv").write_text("week,rate\n3,0.125\n4,0.25\n")
    for name in "rc":
        pd.read_csv(f"{name}.csv").to_excel(f"{name}.xlsx", index=False)
    sweep = """model = "sir-macro"
    regions = "r.{0}"
    parameters = {{ policy = "path", containment_file = "c.{0}" }}
    grid.region = "file"
    """
    assert run_text(sweep.format("xlsx"))["deaths"].tolist() == run_text(sweep.format("csv"))["deaths"].tolist()
    save_book(values=[["y", "e"], [8, 0], [0, 1.125], [0, 0], [0, 0]])
    model = "var y; varexo e; model; y = 0.5 * y(-1) + e; end; initval_file(datafile = 't.xlsx');"
    assert run_mod(model, periods=2)["path_y"] == pytest.approx([5.125, 2.5625])


def test_a_workbook_with_several_sheets_asks_which():
    book = save_book(Low=[["kappa"], [0.5]], High=[["A title"], [], ["kappa"], [1.25]], Notes=[["On kappa", 2020]])
    assert "Say which of 'Low', 'High' holds the table, as in \"t.xlsx#Low\"" in refusal("run", write_sweep("t.xlsx"))
    assert "no sheet 'Middle'" in refusal("run", write_sweep("t.xlsx#Middle"))
    assert run_table("t.xlsx#high")["kappa"].tolist() == [1.25]
    book["High"].sheet_state = "hidden"
    book.save("t.xlsx")
    assert run_table("t.xlsx")["kappa"].tolist() == [0.5]


def test_a_cell_that_shows_a_percentage_is_not_divided_again():
    book = save_book(table=[["mortality (%)"], [0.007], [0.4], ["0,5"]])
    book["table"]["A2"].number_format = "0.0%"
    book.save("t.xlsx")
    assert run_table("t.xlsx")["mortality"].tolist() == [0.007, 0.004, 0.005]


def test_a_workbook_is_not_guessed_at():
    save_book(table=[["kappa", "mortality"], [0.5, 0.003], ["1.128", 0.003]])
    assert "t.xlsx:3, column 'kappa': '1.128' could be" in refusal("run", write_sweep("t.xlsx"))
    save_book(series=[["date", "deaths"], [datetime.date(2020, 3, 1), 5], [datetime.date(2020, 3, 2), "=B2+1"]])
    assert "the formula in B3 has no saved value" in refusal("fit", write_fit("t.xlsx"))


def test_stata_gives_labels_and_the_digits_of_a_float():
    frame = pd.DataFrame({"region": [2, 1], "kappa": [1, 2], "mortality": np.float32([0.003, 0.007])})
    labels = {"region": {1: "SP", 2: "CE"}}
    frame.to_stata("t.dta", write_index=False, value_labels=labels, version=114)
    assert run_table("t.dta")["mortality"].tolist() == [0.003, 0.007]
    assert episweep.to_dataframe("s.h5")["region"].tolist() == ["CE", "SP"]
    frame.to_stata("t.dta", write_index=False, value_labels=labels | {"kappa": {2: "high"}})
    assert "'high' is not a number. If it is a value label" in refusal("run", "s.toml", "--force")


def test_stata_days_are_dates_and_its_months_are_not():
    frame = pd.DataFrame({"date": DAYS, "deaths": [5, 6, 7, 8]})
    frame.to_stata("d.dta", convert_dates={"date": "td"})
    assert_series("d.dta", [0, 1, 2, 3], [5, 6, 7, 8], "start = 2020-03-01")
    frame.to_stata("d.dta", convert_dates={"date": "tm"})
    assert "'2020m3' is a whole month" in refusal("fit", "f.toml")


@pytest.mark.parametrize("ending", ["xlsx", "csv.gz"])
def test_resume_knows_the_table_and_not_the_time_of_saving(ending):
    def save(kappa, time):
        book = save_book(table=[["kappa"], [kappa]])
        book.properties.created = datetime.datetime.fromtimestamp(time)
        book.save("t.xlsx")
        Path("t.csv.gz").write_bytes(gzip.compress(f"kappa\n{kappa}\n".encode(), mtime=time))

    save(0.5, 1_000_000)
    run_table(f"t.{ending}")
    save(0.5, 2_000_000)
    cli("run", "s.toml", "--resume")
    save(0.25, 2_000_000)
    assert "s.h5" in refusal("run", "s.toml", "--resume")


def test_gzip_files_may_be_joined_but_not_cut_short():
    packed = gzip.compress(b"kappa\n0.5\n") + gzip.compress(b"1.25\n")
    Path("t.csv.gz").write_bytes(packed)
    assert run_table("t.csv.gz")["kappa"].tolist() == [0.5, 1.25]
    Path("t.csv.gz").write_bytes(packed[:-3])
    assert "cut short" in refusal("run", "s.toml", "--force")


def test_another_format_is_named_with_its_cure():
    for ending, save, cause in [
        ("bz2", TABLE.to_csv, "a bzip2 file, which episweep does not read as a table. Unpack it"),
        ("xz", TABLE.to_csv, "an xz file"),
        ("tar.gz", TABLE.to_csv, "a tar archive"),
        ("zip", TABLE.to_csv, "a zip archive, and no .xlsx workbook. Unpack it"),
        ("feather", TABLE.to_feather, "a Feather file"),
        ("pickle", TABLE.to_pickle, "a Python pickle"),
    ]:
        save(f"t.{ending}")
        assert cause in refusal("run", write_sweep(f"t.{ending}"))
    with zipfile.ZipFile("t.ods", "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
    assert "Save it as .xlsx or CSV" in refusal("run", write_sweep("t.ods"))
    save_book(table=[["kappa"], [0.5]])
    Path("cut.xlsx").write_bytes(Path("t.xlsx").read_bytes()[:1000])
    assert "openpyxl cannot read this file" in refusal("run", write_sweep("cut.xlsx"))


def test_a_missing_python_or_package_is_named():
    save_book(table=[["kappa"], [0.5]])
    alone = {"program": [shutil.copy(EPISWEEP, "./alone")]}  # The build's own Python is not beside it.
    assert "Install Python" in refusal("run", write_sweep("t.xlsx"), env={"PATH": "/nowhere"}, **alone)
    cli("-m", "venv", "--without-pip", "bare", program=[sys.executable])
    assert "-m pip install openpyxl" in refusal("run", "s.toml", env={"PATH": "bare/bin"}, **alone)


def test_the_package_uses_its_own_python_and_no_module_of_the_current_folder(monkeypatch):
    save_book(series=[["day", "deaths"], [0, 5], [1, 6]])
    Path("csv.py").write_text("raise SystemExit(1)")
    monkeypatch.setenv("PATH", "/nowhere")
    assert_series("t.xlsx", [0, 1], [5, 6])
