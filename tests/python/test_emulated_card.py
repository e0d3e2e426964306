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


def test_a_long_horizon_is_several_short_launches_with_no_local_memory():
    run = ["run", SWEEPS / "brazil.toml", *sets("horizon=5200", "policy=window", "containment=0.2", "output.paths=[]")]
    (solve,) = (kernel for name, kernel in counts_of(*run, display=1).items() if "GivenPolicy" in name)
    assert solve["launches"] >= 2 * 3  # the self-check, a trial and the run
    assert solve["longest_thread"] < 5200 * 2500  # the piece that the model declares
    assert solve["local_accesses"] == 0


def test_a_display_card_is_refused_what_could_outlast_its_driver():
    run = ["run", SWEEPS / "sair.toml", *sets("step_budget=1000000")]
    assert "drives a display" in on_emulator(*run, *CUDA, display=1, expect=1).stderr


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


@pytest.mark.parametrize("allocation", range(1, 22, 4))
def test_running_out_of_memory_is_named_and_loses_nothing(allocation):
    run = ["run", SWEEPS / "box.toml", *sets("sample.count=300", "horizon=60", "epsilon=0.01"), *CUDA]
    assert "out of memory" in on_emulator(*run, failing_allocation=allocation, expect=1).stderr
    on_emulator(*run, "--resume")
    assert (read("box.h5")["status"] == 1).all() and files_here() == ["box.h5"]


def test_auto_leaves_the_card_alone_for_a_small_sweep_and_a_slow_card_for_a_large_one():
    small = on_emulator(*BOX, counts="counts.json").stderr
    assert "using the CPU, not CUDA: this is done before a card would have started" in small
    assert json.loads(Path("counts.json").read_text()) == {} and backend_of("box.h5") == "cpu"
    large = on_emulator("run", SWEEPS / "box.toml", *sets("sample.count=100000000"), "--dry-run")
    assert "using the CPU, not CUDA: in a trial CUDA solved" in large.stderr and " on cpu " in large.stdout


def test_all_uses_cards_and_cores_and_agrees_within_the_tolerance():
    cli(*BOX, "--backend", "cpu", "-o", "cpu.h5")
    # Otherwise the cores may finish before the card's thread has started.
    shared = cli(*BOX, "--backend", "all", "--batch-size", "32", program=[EMULATED], env=SLOW_DISK)
    assert "on all (0: emulated" in shared.stderr
    assert_close("box.h5", read("cpu.h5"), 1e-9)
    from_cores = read("box.h5")["deaths"] == read("cpu.h5")["deaths"]
    assert backend_of("box.h5") == "all" and 0 < from_cores.sum() < 2000
    assert "no CUDA device was found" in on_emulator(*BOX, "--backend", "all", "--force", devices=0).stderr


def test_bench_says_how_busy_the_card_was():
    report = json.loads(on_emulator("bench", SWEEPS / "brazil.toml", "--json").stdout)
    assert [("card_busy_share" in result, result["backend"]) for result in report["results"][::2]] == [
        (True, "cuda"),
        (False, "cpu"),
    ]
    assert 0 < report["results"][0]["card_busy_share"] <= 1


@pytest.mark.parametrize("line", ["frobnicate.f32 %f1, %f1;", "ld.volatile.f32 %f1, [p];", ".local .tex t;"])
def test_the_translator_refuses_what_it_does_not_know(line):
    Path("k.ptx").write_text(f".visible .entry k(\n.param .align 8 .b8 p[8]\n)\n{{\n.reg .f32 %f<2>;\n{line}\n}}\n")
    translate = [sys.executable, ROOT / "tests" / "emulator" / "translate.py"]
    assert "unknown" in cli("k.ptx", "k.cpp", program=translate, expect=1).stderr
