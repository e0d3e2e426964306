"""Whatever happens to a run, the finished work is intact and the rest resumes."""

import os
import random
import resource
import shlex
import signal
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import h5py
import pytest
import xarray as xr
from helpers import (
    EPISWEEP,
    FAULTS,
    MIXED,
    SLOW,
    SLOW_DISK,
    assert_same,
    assert_saved_part_is_right,
    cli,
    files_here,
    refusal,
    start,
    write_mixed,
)
from interruptions import disk_events, hold_after_checkpoint


def test_fifty_kills_at_random_moments_lose_only_unsaved_work(slow_cube):
    def kill_ten_times(seed):
        moments, path, saved = random.Random(seed), f"{seed}.h5", 0
        for kill in range(10):
            # One kill is sure to land midway. The rest land where they may: the first around the file's creation,
            # and many of the others around a checkpoint.
            is_held = seed == kill == 0
            command = ["run", *SLOW, "-o", path, "--resume"]
            process = hold_after_checkpoint(path, *command) if is_held else start(*command)
            time.sleep(
                moments.uniform(0, 0.15)
                if kill == 0
                else moments.choice([moments.uniform(0, 1.6), moments.uniform(1, 1.2)])
            )
            process.kill()
            process.communicate()
            if not Path(path).exists():
                continue
            cli("show", path)
            now = assert_saved_part_is_right(path, slow_cube)
            assert now >= saved and (0 < now < 12000 or not is_held)
            saved = now
            if saved == 12000:
                assert_same(path, slow_cube)
                os.remove(path)
                saved = 0
        assert f"Ran {12000 - saved:,} scenario" in cli("run", *SLOW, "-o", path, "--resume").stderr
        assert_same(path, slow_cube)

    with ThreadPoolExecutor(5) as pool:
        list(pool.map(kill_ten_times, range(5)))
    assert files_here() == [f"{seed}.h5" for seed in range(5)]


def test_status_is_written_only_after_the_results_are_synced():
    events = disk_events("run", *SLOW, "-q")
    with h5py.File("box.h5") as cube:
        status, deaths = cube["status"].id.get_offset(), cube["deaths"].id.get_offset()
        data = [(dataset.id.get_offset(), dataset.nbytes) for dataset in cube.values()]
    written, synced, marked = set(), set(), 0
    for event in events:
        if event[0] != "write":
            synced |= written if event == ["sync"] else set()
            continue
        offset, size = int(event[1]), int(event[2])
        written.add((offset, size))
        if not synced:  # the layout, the blanks, and perhaps the first results
            continue
        assert any(first <= offset and offset + size <= first + length for first, length in data), (
            "metadata was touched"
        )
        if status <= offset < status + 12000:
            assert (deaths + 8 * (offset - status), 8 * size) in synced
            marked += size
    assert marked == 12000 and events[-1] == ["sync"]


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_stops_cleanly_and_prints_a_command_that_resumes(stop, slow_cube):
    process = hold_after_checkpoint("it's $HOME.h5", "run", *SLOW, "--force", "-o", "it's $HOME.h5", env=SLOW_DISK)
    process.send_signal(stop)
    advice = process.communicate()[1].split("To go on: ")[1]
    assert process.returncode == 128 + stop
    assert 0 < assert_saved_part_is_right("it's $HOME.h5", slow_cube) < 12000
    cli(program=shlex.split(advice))
    assert_same("it's $HOME.h5", slow_cube)


def test_readers_never_disturb_a_run_and_a_second_writer_is_refused(slow_cube):
    process = hold_after_checkpoint("box.h5", "run", *SLOW)
    os.symlink("box.h5", "alias.h5")
    for option in ([], ["--force"], ["--resume"], ["--force", "-o", "alias.h5"]):
        assert "another episweep is writing" in refusal("run", *SLOW, *option)
    assert "pending" in cli("show", "box.h5").stdout
    assert ",pending," in cli("export", "box.h5").stdout
    with h5py.File("box.h5") as held, xr.open_dataset("box.h5", engine="h5netcdf") as cube:
        assert cube.deaths[-1].isnull()
        process.communicate()
        assert process.returncode == 0 and held["status"].size == 12000
    assert_same("box.h5", slow_cube)


def test_resume_refuses_what_has_changed():
    cli("run", write_mixed())
    before = Path("mixed.h5").read_bytes()
    assert "--set options have changed" in refusal("run", "mixed.toml", "--resume", "--set", "kappa=1")
    assert "the whole sweep, not shard 0/2" in refusal(
        "run", "mixed.toml", "--resume", "--shard", "0/2", "-o", "mixed.h5"
    )
    Path("rows.csv").write_text("region,epsilon\nSP,0.001\nUS,0.002\nSP,0.004\n")
    assert "a file that the sweep reads has changed" in refusal("run", "mixed.toml", "--resume")
    Path("mixed.toml").write_text(MIXED.replace("0.2", "0.3"))
    assert "the sweep file has changed" in refusal("run", "mixed.toml", "--resume")
    assert Path("mixed.h5").read_bytes() == before


@pytest.mark.parametrize(
    ("fault", "cause"),
    [({"FAULT_FULL_AFTER": "3500000"}, "No space left on device"), ({"FAULT_SYNC_AFTER": "2"}, "Input/output error")],
)
def test_a_disk_that_fails_midway_leaves_a_cube_that_resumes(fault, cause, slow_cube):
    message = cli("run", *SLOW, expect=1, env=FAULTS | fault).stderr
    assert f"cannot write box.h5: {cause}" in message and "--resume" in message
    assert assert_saved_part_is_right("box.h5", slow_cube) < 12000
    cli("run", *SLOW, "--resume")
    assert_same("box.h5", slow_cube)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"env": FAULTS | {"FAULT_NO_RESERVE": "1"}}, "No space left on device"),
        ({"env": FAULTS | {"FAULT_FULL_AFTER": "1000"}}, "No space left on device"),
        ({"preexec_fn": lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (50000, 50000))}, "File too large"),
    ],
)
def test_a_disk_too_full_to_start_keeps_the_old_cube(options, cause):
    Path("box.h5").write_text("last night's")
    assert cause in cli("run", *SLOW, "--force", expect=1, **options).stderr
    assert files_here() == ["box.h5"] and Path("box.h5").read_text() == "last night's"


def test_a_read_only_folder_is_named():
    Path("locked").mkdir(mode=0o555)
    # Root may write anywhere, until it gives that up.
    program = ["setpriv", "--bounding-set=-dac_override", EPISWEEP] if os.geteuid() == 0 else [EPISWEEP]
    assert (
        "cannot create locked/cube.h5: Permission denied"
        in cli("run", *SLOW, "-o", "locked/cube.h5", program=program, expect=1).stderr
    )


def spoil(kind):
    cli("run", write_mixed(), "-o", "bad.h5", "-q")
    whole = Path("bad.h5").read_bytes()
    if kind == "later format":
        with h5py.File("bad.h5", "r+") as cube:
            cube.attrs["episweep_format"] = 2
    elif kind == "not an episweep cube":
        with h5py.File("bad.h5", "w") as other:
            other["x"] = [1, 2]
    else:
        Path("bad.h5").write_bytes(
            {"truncated": whole[: len(whole) // 2], "empty": b"", "no HDF5 file": b"a,b\n1,2\n"}[kind]
        )


@pytest.mark.parametrize("kind", ["truncated", "empty", "no HDF5 file", "not an episweep cube", "later format"])
def test_every_command_names_what_is_wrong_with_a_file(kind):
    spoil(kind)
    before = Path("bad.h5").read_bytes()
    for command in (
        ["show"],
        ["export", "-o", "out.csv"],
        ["merge", "-o", "out.h5"],
        ["sensitivity"],
        ["run", "mixed.toml", "--resume", "-o"],
    ):
        assert kind.replace("later format", "Update episweep") in refusal(*command, "bad.h5")
    for command in ("run", "fit"):
        assert "bad.h5" in refusal(command, "bad.h5", "-o", "out.h5")
    assert Path("bad.h5").read_bytes() == before and files_here() == ["bad.h5", "mixed.toml", "rows.csv"]
