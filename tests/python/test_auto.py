"""The default back end, on the emulated GPU. That is far slower than the CPU, and so loses every trial."""

import json
import shutil
import subprocess
from pathlib import Path

import h5py
import pytest
from helpers import SWEEPS, assert_close, assert_same, cli, needs_emulator, on_emulator, read, sets

pytestmark = needs_emulator
SMALL = ["run", SWEEPS / "box.toml", *sets("sample.count=600", "horizon=60", "epsilon=0.01")]
HUGE = ["run", SWEEPS / "box.toml", *sets("sample.count=100000000"), "--dry-run"]
# Some seconds of one core, in a small cube.
LONG = ["run", SWEEPS / "box.toml", "--threads", "1", *sets("sample.count=2500000", "output.inputs=[]")]
LONG += sets("output.outcomes=['deaths']")


def test_a_small_sweep_leaves_the_gpu_alone_and_says_nothing_of_it():
    said = on_emulator(*SMALL, counts="counts.json").stderr
    assert " on cpu " in said and "CUDA" not in said
    assert json.loads(Path("counts.json").read_text()) == {}


def test_nothing_is_said_of_a_gpu_where_there_is_none():
    assert on_emulator(*HUGE, devices=0).stderr == ""


def test_a_slow_gpu_loses_its_trial():
    result = on_emulator(*HUGE)
    assert "using the CPU, not CUDA: in a trial CUDA solved" in result.stderr and " on cpu " in result.stdout


def test_a_gpu_that_disagrees_with_the_cpu_is_not_used():
    said = on_emulator(*HUGE, approximation=10**13).stderr
    assert "using the CPU, not CUDA" in said and "disagree" in said


@pytest.mark.parametrize("fault", ["failing_launch", "failing_allocation"])
def test_a_failure_anywhere_in_the_start_leaves_the_work_to_the_cpu(fault):
    for number in (1, 2, 8, 13, 17, 20):
        result = on_emulator(*HUGE, pinned=0, **{fault: number})
        assert (
            "using the CPU, not CUDA: CUDA device 0 (emulated) failed" in result.stderr and " on cpu " in result.stdout
        )


def test_the_cube_is_the_cpus_own_after_a_trial_or_a_failure():
    cli(*LONG, "--backend", "cpu", "-o", "cpu.h5")
    assert "using the CPU, not CUDA" in on_emulator(*LONG, failing_launch=1).stderr
    assert_same("box.h5", read("cpu.h5"))
    with h5py.File("box.h5") as cube:
        assert cube.attrs["backend"] == "cpu"


@pytest.mark.parametrize(
    "summary", [[], sets("summary.keep=64", "output.outcomes=['deaths']", "sample.count=6000")], ids=len
)
def test_a_run_that_the_gpu_began_is_finished_on_the_cpu_when_it_fails_again(summary):
    run = [*SMALL, *summary, "--batch-size", "32"]
    cli(*run, "--backend", "cpu", "-o", "cpu.h5")
    on_emulator(*run, "--backend", "cuda", "-o", "begun.h5", failing_launch=130, expect=1)
    # The summary's first 4,096 draws take some 800 launches, and only then do its tallies begin.
    for launch in (5, 100, 1000) if summary else (1, 5, 20):
        shutil.copy("begun.h5", "box.h5")
        said = on_emulator(*run, "--resume", failing_launch=launch).stderr
        assert "using the CPU, not CUDA" in said and " on cpu " in said
        if summary:
            found, expected = read("box.h5"), read("cpu.h5")
            assert found["draws_solved"] == 6000
            assert found["mean_of_deaths"] == pytest.approx(expected["mean_of_deaths"], rel=1e-9)
        else:
            assert_close("box.h5", read("cpu.h5"), 1e-9)


def test_the_time_to_compile_counts_until_the_model_is_in_the_cache(monkeypatch):
    """The sweep is just large enough for a GPU to be considered, so even a slow CPU is done before it has compiled."""
    monkeypatch.setenv("EPISWEEP_CACHE", "cache")
    run = ["run", SWEEPS / "box.toml", "--set", f"model={SWEEPS / 'models' / 'sir-macro.mod'}", "--dry-run"]
    said = on_emulator(*run, *sets("sample.count=60000"), "--threads", "1").stderr
    assert "to compile the model and start" in said and "(CUDA)" not in said
    on_emulator(*run, *sets("sample.count=2"), "--backend", "cuda")
    assert "to compile" not in on_emulator(*run, *sets("sample.count=60000"), "--threads", "1").stderr


@pytest.mark.parametrize("packages", ["site-packages", "dist-packages"])
def test_nvrtc_is_found_where_pip_puts_it(packages):
    """The stand-in for NVIDIA's wheel lacks most of its functions, so the message shows that it was used."""
    for release in (12, 13):
        folder = Path("lib", "python3.11", packages, "nvidia", "cuda_nvrtc" if release == 12 else "cu13", "lib")
        folder.mkdir(parents=True)
        source = "int nvrtcVersion(int* major, int* minor) { return *major = *minor = 0; }"
        library = folder / f"libnvrtc.so.{release}"
        subprocess.run(["cc", "-shared", "-fPIC", "-xc", "-", "-o", library], input=source, text=True, check=True)
    Path("bin").mkdir()
    shutil.copy(shutil.which("episweep_emulated"), "bin")
    run = ["run", SWEEPS / "models" / "sir-macro.toml", "--backend", "cuda"]
    said = cli(*run, program=["bin/episweep_emulated"], env={"EPISWEEP_CACHE": "cache", "CUDA_HOME": "none"}, expect=1)
    assert "this NVRTC has no" in said.stderr
