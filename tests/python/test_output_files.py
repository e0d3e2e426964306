"""Links, modes, pipes and syncs, for every command that writes."""

import os
import subprocess
from pathlib import Path

import h5py
import numpy as np
import pytest
from helpers import EPISWEEP, SWEEPS, cli, sets
from interruptions import disk_events

RUN = ["run", SWEEPS / "box.toml", *sets("sample.count=3000")]
WRITERS = {
    "run": RUN,
    "compress": [*RUN, "--compress"],
    "export": ["export", "shard.h5"],
    "merge": ["merge", "shard.h5"],
}


@pytest.fixture(autouse=True)
def one_shard(in_own_folder):
    cli(*RUN, "--shard", "0/1", "-o", "shard.h5")


@pytest.mark.parametrize("command", WRITERS)
def test_output_goes_through_a_link_and_keeps_the_mode(command):
    Path("disk").mkdir()
    Path("out").symlink_to("disk/result")
    cli(*WRITERS[command], "-o", "out")
    os.chmod("out", 0o640)
    cli(*WRITERS[command], "-o", "out", "--force")
    assert Path("out").is_symlink() and os.listdir("disk") == ["result"]
    assert os.stat("out").st_mode & 0o777 == 0o640 and os.stat("out").st_size > 100_000


@pytest.mark.parametrize("command", WRITERS)
def test_a_file_is_synced_before_it_is_named_and_its_folder_after(command):
    events = [event[0] for event in disk_events(*WRITERS[command], "-o", "out")]
    steps = " ".join(event for event in events if event != "write")
    assert steps.count("rename") == steps.count("sync rename sync-folder") == 1 + (command == "compress")
    # Only a running cube is written to once it has been synced, and the next test shows that this is safe.
    assert command == "run" or events[-3:] == ["sync", "rename", "sync-folder"]


def test_a_cube_is_whole_and_all_pending_when_it_is_named():
    """Workers may store results between the sync and the rename. Those count only once they have a status."""
    events = disk_events(*RUN, "-o", "out.h5")
    with h5py.File("out.h5") as cube:
        places = {name: (dataset.id.get_offset(), dataset.nbytes) for name, dataset in cube.items()}

    def bytes_written(some_events):
        written = np.zeros(os.path.getsize("out.h5"), bool)
        for _, offset, size in (event for event in some_events if event[0] == "write"):
            written[int(offset) : int(offset) + int(size)] = True
        return written

    synced, named = events.index(["sync"]), events.index(["sync-folder"])
    before, meanwhile = bytes_written(events[:synced]), bytes_written(events[synced:named])
    for name, (offset, size) in places.items():
        assert before[offset : offset + size].all(), name
        if name != "status":
            meanwhile[offset : offset + size] = False
    assert not meanwhile.any(), "a status or metadata was written"


def test_a_cube_under_the_name_of_another_format_resumes_once_it_is_renamed():
    os.rename("shard.h5", "shard.csv")
    resume = [*RUN, "--shard", "0/1", "--resume", "-o"]
    assert "Give -o shard.h5" in cli(*resume, "shard.csv", expect=2).stderr
    os.rename("shard.csv", "shard.h5")
    assert "Ran 0 scenarios" in cli(*resume, "shard.h5").stderr


@pytest.mark.parametrize("command", [["export", "shard.h5"], ["show", "shard.h5"], ["models", "sair"], [*RUN, "-q"]])
def test_a_closed_pipe_ends_quietly(command):
    reader, writer = os.pipe()
    os.close(reader)
    result = subprocess.run([EPISWEEP, *command], stdout=writer, stderr=subprocess.PIPE)
    assert result.stderr == b"" and result.returncode in (0, 141)


def test_json_ends_with_a_newline():
    assert cli("bench", SWEEPS / "brazil.toml", "--json", "--backend", "cpu").stdout.endswith("}\n")
