"""SIGKILL in the middle of a random write, sync or rename. The full count: ./run-tests -k kills --kills 200"""

import random
import shutil
from pathlib import Path

import h5py
import pytest
from helpers import SWEEPS, assert_same, assert_saved_part_is_right, cli, files_here, read, sets
from interruptions import disk_events, kill_at

RUN = ["run", SWEEPS / "box.toml", *sets("sample.count=600", "horizon=60", "output.paths=['infected']")]
RUN += ["--batch-size", "32", "--threads", "1", "-q"]
RESUME = [*RUN, "--resume"]
MERGE = ["merge", "../0.h5", "../1.h5", "-o", "box.h5", "--force"]

# The cube that is there before, how many of its scenarios are solved, and the command that is killed.
PHASES = {
    "create": (None, 0, RUN),
    "solve": ("part.h5", 200, RESUME),
    "checkpoint": ("part.h5", 200, RESUME),
    "compress": ("whole.h5", 600, [*RESUME, "--compress"]),
    "merge": ("whole.h5", 600, MERGE),
}


def make_cubes():
    cli(*RUN, "-o", "whole.h5")
    for index in range(2):
        cli(*RUN, "--shard", f"{index}/2", "-o", f"{index}.h5")
    shutil.copy("whole.h5", "part.h5")
    with h5py.File("part.h5", "r+") as cube:
        for dataset in cube.values():
            if "role" in dataset.attrs:
                dataset[200:] = 0


def start_from(before):
    Path("box.h5").unlink(missing_ok=True)
    if before:
        shutil.copy(f"../{before}", "box.h5")


def moments_of(phase, command):
    """The numbers of the disk operations that belong to the phase."""
    events = [event[0] for event in disk_events(*command)]
    first_sync = events.index("sync")
    return {"solve": range(first_sync), "checkpoint": range(first_sync, len(events))}.get(phase, range(len(events)))


@pytest.mark.parametrize("phase", PHASES)
def test_kills_lose_no_solved_scenario(phase, request, monkeypatch):
    make_cubes()
    whole, shards = read("whole.h5"), [Path(f"{index}.h5").read_bytes() for index in range(2)]
    Path("work").mkdir()
    monkeypatch.chdir("work")
    before, solved, command = PHASES[phase]
    start_from(before)
    moments, chance = moments_of(phase, command), random.Random(phase)
    # The last few are around the rename, and would seldom be drawn.
    chosen = [*moments[-2:], *chance.choices(moments, k=request.config.getoption("kills") // len(PHASES) - 2)]
    for moment in chosen:
        kill_at(moment, command, lambda: start_from(before))
        if before or Path("box.h5").exists():
            cli("show", "box.h5")
            assert assert_saved_part_is_right("box.h5", whole) >= solved
        cli(*(RESUME if phase == "create" else command))
        assert_same("box.h5", whole)
        assert files_here() == ["box.h5"]
    assert shards == [Path(f"../{index}.h5").read_bytes() for index in range(2)]
