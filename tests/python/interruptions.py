"""Ways to stop a run midway that do not depend on how fast or how busy the machine is."""

import os
import signal
import time
from pathlib import Path

import pytest
from helpers import FAULTS, cli, read, start

TRACE = FAULTS | {"FAULT_TRACE": "1"}
PAGE = 4096


def events_in(stderr):
    """Each write, sync and rename of a traced run, as a list such as ["write", OFFSET, BYTES]."""
    return [line.split()[1:] for line in stderr.splitlines() if line.startswith("trace")]


def disk_events(*command):
    return events_in(cli(*command, env=TRACE).stderr)


def kill_at(moment, command, start_afresh):
    """Kills the command in that disk operation, or in its last if it has fewer.

    Their count varies, since a run saves by the clock. `start_afresh` puts the files in place for each try.
    """
    for earlier in range(moment, -1, -1):
        start_afresh()
        if cli(*command, env=FAULTS | {"FAULT_KILL_AT": str(earlier)}, expect=(0, -signal.SIGKILL)).returncode:
            return
    pytest.fail("the command never touched the disk")


def hold_after_checkpoint(cube, *command, env=None):
    """Starts a run, and returns it once its cube has a status. It cannot finish before `communicate` is called.

    The run traces each write into a pipe that holds one page, so it gets only some 200 writes further for each read
    here. The pause between two reads is longer than that between two checkpoints.
    """
    run = start(*command, env=TRACE | (env or {}), pipesize=PAGE)
    while not (Path(cube).exists() and read(cube)["status"].any()):
        assert os.read(run.stderr.fileno(), PAGE), "the run ended with no checkpoint"
        time.sleep(1.1)
    return run
