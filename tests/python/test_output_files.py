"""Links, modes, pipes and syncs, for every command that writes."""

import os
import subprocess
from pathlib import Path

import pytest
from helpers import EPISWEEP, FAULTS, SWEEPS, cli, sets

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
    trace = cli(*WRITERS[command], "-o", "out", env=FAULTS | {"FAULT_TRACE": "1"}).stderr
    events = " ".join(line.split()[1] for line in trace.splitlines() if line.startswith("trace"))
    assert events.count("rename") == events.count("sync rename sync-folder") == 1 + (command == "compress")


@pytest.mark.parametrize("command", [["export", "shard.h5"], ["show", "shard.h5"], ["models", "sair"], [*RUN, "-q"]])
def test_a_closed_pipe_ends_quietly(command):
    reader, writer = os.pipe()
    os.close(reader)
    result = subprocess.run([EPISWEEP, *command], stdout=writer, stderr=subprocess.PIPE)
    assert result.stderr == b"" and result.returncode in (0, 141)


def test_json_ends_with_a_newline():
    assert cli("bench", SWEEPS / "brazil.toml", "--json", "--backend", "cpu").stdout.endswith("}\n")
