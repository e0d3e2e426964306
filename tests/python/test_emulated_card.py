"""The product's own CUDA objects, run by tests/emulator with its race and bounds checks on."""

import json
import sys
from pathlib import Path

import h5py
import pytest
from helpers import (
    EMULATED,
    ROOT,
    SLOW_DISK,
    SWEEPS,
    assert_close,
    assert_same,
    assert_saved_part_is_right,
    cli,
    files_here,
    needs_emulator,
    on_emulator,
    read,
    sets,
    write_mixed,
)

pytestmark = needs_emulator
CUDA = ["--backend", "cuda"]
BOX = ["run", SWEEPS / "box.toml", *sets("sample.count=2000", "horizon=100")]


def backend_of(path):
    with h5py.File(path) as cube:
        return cube.attrs["backend"]


def counts_of(*arguments, **scene):
    on_emulator(*arguments, *CUDA, "--force", counts="counts.json", **scene)
    return json.loads(Path("counts.json").read_text())


@pytest.mark.parametrize(("precision", "tolerance"), [("double", 1e-9), ("single", 1e-4)])
def test_a_cut_of_the_sensitivity_grid_agrees_with_the_cpu(precision, tolerance):
    cut = sets(f"precision={precision}", "grid.epsilon=[1e-6, 1e-3]", "grid.mortality=[0.001, 0.01]")
    run = ["run", SWEEPS / "sensitivity.toml", *cut, *sets("grid.region=['SP', 'CE', 'RJ']")]
    cli(*run, "--backend", "cpu", "-o", "cpu.h5")
    assert "Ran 10,788 scenarios" in on_emulator(*run, *CUDA).stderr
    assert_close("sensitivity.h5", read("cpu.h5"), tolerance)


@pytest.mark.parametrize("options", [[], sets("precision=single"), sets("output.path_precision=single")], ids=str)
def test_paths_of_any_length_arrive_in_the_cubes_order(options):
    run = ["run", write_mixed(), *sets("grid.horizon=[63, 97, 129]", "sample.count=3"), *options]
    cli(*run, "--backend", "cpu", "-o", "cpu.h5")
    on_emulator(*run, *CUDA)
    assert_close("mixed.h5", read("cpu.h5"), 1e-4 if options else 1e-9)


@pytest.mark.parametrize("options", [[], sets("precision=single"), sets("policy=window", "containment=0.2")], ids=str)
def test_inputs_outcomes_and_paths_fill_the_sectors_that_they_touch(options):
    counts = counts_of("run", SWEEPS / "box.toml", *sets("sample.count=1024", "output.paths=['infected']"), *options)
    assert len(counts) >= 4
    used, touched = (sum(kernel["batch"][unit] for kernel in counts.values()) for unit in ("bytes", "sectors"))
    assert used >= 0.9 * 32 * touched


@pytest.mark.parametrize("precision", ["double", "single"])
def test_a_sweep_of_optima_keeps_most_lanes_active_and_out_of_float64(precision):
    optima = sets("sample.count=256", "policy=optimal", "horizon=100", "epsilon=0.001", f"precision={precision}")
    kernels = counts_of("run", SWEEPS / "box.toml", *optima, multiprocessors=1).values()
    run, issued, float64 = (
        sum(kernel[count][kind] for kernel in kernels)
        for count, kind in [("run", "all"), ("issued", "all"), ("run", "float64")]
    )
    assert run > 0.65 * 32 * issued  # in so small a sweep, the last searches run alone for long
    assert float64 < (0.01 if precision == "single" else 0.4) * run


def test_no_kernel_of_a_summary_has_a_thread_that_takes_a_tenth_of_a_solves():
    summary = sets("sample.method=saltelli", "sample.count=1400", "summary.keep=6", "output.paths=['infected']")
    summary += sets("output.outcomes=['deaths', 'peak_week', 'r0']")
    counts = counts_of("run", SWEEPS / "box.toml", *summary, "--batch-size", "4096")
    solve = counts.pop(next(name for name in counts if "::NoPolicy" in name))
    assert {"tally::tally_series", "tally::tally_groups", "tally::tally_verdicts"} <= counts.keys()
    assert max(kernel["longest_thread"] for kernel in counts.values()) < solve["longest_thread"] / 10


def test_the_searches_of_a_mod_file_keep_most_lanes_active():
    model = ROOT / "src" / "tasks" / "verify" / "ready" / "mod-optimum.toml"
    many = sets("grid.alpha={from=0.25, to=0.4, count=1024}")
    search = counts_of("run", model, *many, multiprocessors=1)["episweep_stage_0"]
    assert search["run"]["all"] > 0.75 * 32 * search["issued"]["all"]


def test_two_devices_give_one_devices_cube():
    on_emulator("run", write_mixed(), "--devices", "0", "-o", "one.h5", devices=2)
    assert "1: emulated" in on_emulator("run", "mixed.toml", "--devices", "0,1", "--batch-size", "5", devices=2).stderr
    assert_same("mixed.h5", read("one.h5"))
    assert "no device 2" in on_emulator("run", "mixed.toml", "--force", "--devices", "2", devices=2, expect=2).stderr


def test_a_card_with_little_memory_or_few_feeders_gives_the_same_cube():
    on_emulator(*BOX, *CUDA, "-o", "roomy.h5")
    on_emulator(*BOX, *CUDA, "--threads", "1", memory=2_000_000)
    assert_same("box.h5", read("roomy.h5"))


def test_a_card_that_disagrees_with_the_cpu_is_not_trusted():
    result = on_emulator("run", write_mixed(), *CUDA, approximation=10**13, expect=1)
    assert "and the CPU disagree" in result.stderr
    assert not Path("mixed.h5").exists()


def test_a_failed_launch_leaves_a_cube_that_resumes_on_the_card():
    on_emulator(*BOX, *CUDA, "-o", "clean.h5")
    message = on_emulator(*BOX, *CUDA, "--batch-size", "50", failing_launch=100, expect=1).stderr
    assert "CUDA device 0 (emulated) failed" in message and "launch failure" in message and "--resume" in message
    assert 0 < assert_saved_part_is_right("box.h5", read("clean.h5")) < 2000
    assert "using the cuda back end, which began this cube" in on_emulator(*BOX, "--resume").stderr
    assert_same("box.h5", read("clean.h5"))


@pytest.mark.parametrize("allocation", range(1, 17, 3))
def test_running_out_of_memory_is_named_and_loses_nothing(allocation):
    run = ["run", SWEEPS / "box.toml", *sets("sample.count=300", "horizon=60", "epsilon=0.01"), *CUDA]
    # Nothing can be pinned, so every allocation that counts is on the device.
    assert "out of memory" in on_emulator(*run, failing_allocation=allocation, pinned=0, expect=1).stderr
    on_emulator(*run, "--resume")
    assert (read("box.h5")["status"] == 1).all() and files_here() == ["box.h5"]


@pytest.mark.parametrize("pinned", [0, 50_000])
def test_memory_that_cannot_be_pinned_changes_nothing(pinned):
    on_emulator(*BOX, *CUDA, "--batch-size", "128", "-o", "pinned.h5")
    on_emulator(*BOX, *CUDA, "--batch-size", "128", pinned=pinned)
    assert_same("box.h5", read("pinned.h5"))


def test_all_uses_cards_and_cores_and_agrees_within_the_tolerance():
    cli(*BOX, "--backend", "cpu", "-o", "cpu.h5")
    # Otherwise the cores may finish before the card's thread has started.
    shared = cli(*BOX, "--backend", "all", "--batch-size", "32", program=[EMULATED], env=SLOW_DISK)
    assert "on all (0: emulated" in shared.stderr
    assert_close("box.h5", read("cpu.h5"), 1e-9)
    from_cores = read("box.h5")["deaths"] == read("cpu.h5")["deaths"]
    assert backend_of("box.h5") == "all" and 0 < from_cores.sum() < 2000
    assert "no CUDA device was found" in on_emulator(*BOX, "--backend", "all", "--force", devices=0).stderr


@pytest.mark.parametrize("line", ["frobnicate.f32 %f1, %f1;", "ld.volatile.f32 %f1, [p];", ".local .tex t;"])
def test_the_translator_refuses_what_it_does_not_know(line):
    Path("k.ptx").write_text(f".visible .entry k(\n.param .align 8 .b8 p[8]\n)\n{{\n.reg .f32 %f<2>;\n{line}\n}}\n")
    translate = [sys.executable, ROOT / "tests" / "emulator" / "translate.py"]
    assert "unknown" in cli("k.ptx", "k.cpp", program=translate, expect=1).stderr
