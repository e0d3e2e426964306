"""`episweep verify`, on the CPU and on the emulated GPU, with and without faults."""

import json
import os
from pathlib import Path

import pytest
from helpers import (
    EPISWEEP,
    ROOT,
    SWEEPS,
    cli,
    files_here,
    needs_emulator,
    on_emulator,
    refusal,
    sets,
    start,
    wait_until,
)

READY = ROOT / "src" / "tasks" / "verify" / "ready"


def failures(result):
    report = json.loads(result.stdout)
    failed = [check for check in report["checks"] if check["result"] == "failed"]
    assert report["passed"] == (not failed)
    return failed


def test_the_ready_set_passes_on_the_cpu_and_leaves_no_file():
    said = cli("verify", "--backend", "cpu", env={"TMPDIR": str(Path.cwd())}).stdout
    assert said.startswith("episweep ") and "CPU: " in said and " 0 failed and 0 skipped" in said
    for name in ("compiled solutions", "interpreted solutions", "optimum", "search", "tally", "single against double"):
        assert name in said
    assert files_here() == []


@needs_emulator
@pytest.mark.parametrize("display", [0, 1])
def test_the_ready_set_passes_on_the_emulated_gpu_and_reaches_every_kernel(display):
    result = on_emulator("verify", "--json", display=display, idle_kernels="idle")
    assert json.loads(result.stdout)["backend"] == "cuda" and failures(result) == []
    # The first is the emulator's own test. The common solver prepares the interpreter's scenarios.
    assert Path("idle").read_text().split() == ["emulator::reverse", "interpreted::prepare"]


@needs_emulator
@pytest.mark.parametrize("kernel", ["tally_series", "tally_verdicts", "tally_groups", "add_to_totals"])
def test_a_kernel_that_silently_does_too_little_is_named(kernel):
    result = on_emulator("verify", READY / "summary.toml", "--json", short_kernel=kernel, expect=1)
    assert any(kernel in check["finding"] for check in failures(result))


@needs_emulator
def test_groups_that_are_not_kept_together_are_named():
    result = on_emulator("verify", READY / "mod-groups.toml", "--json", short_kernel="keep_groups", expect=1)
    assert "keep_groups" in failures(result)[0]["finding"]


@needs_emulator
def test_a_summary_does_not_start_on_a_gpu_that_tallies_wrongly():
    run = ["run", READY / "summary.toml", "--backend", "cuda"]
    assert "tally_series" in on_emulator(*run, short_kernel="tally_series", expect=1).stderr
    assert files_here() == []


@needs_emulator
def test_it_goes_on_after_a_fault_that_spoils_the_gpu_for_the_process():
    result = on_emulator("verify", "--json", crashing_kernel="::prepare", expect=1)
    failed = failures(result)
    assert len({check["sweep"] for check in failed}) > 20
    assert all("an illegal memory access" in check["finding"] for check in failed)
    # The kernel is named whichever stream hears of its fault first.
    assert all("prepare" in check["finding"].partition("kernels under way")[2] for check in failed)


def test_a_users_sweep_gets_the_checks_that_apply_to_it():
    def checks(*arguments):
        report = json.loads(cli("verify", *arguments, "--json", "--backend", "cpu").stdout)
        assert all(check["worst_gap"] <= check["allowed"] for check in report["checks"])
        return [check["check"] for check in report["checks"]]

    of_the_sweep = ["swept against fixed values", "a horizon twice as long"]
    assert checks(SWEEPS / "brazil.toml") == ["solutions", "other lanes", *of_the_sweep]
    assert "single against double" in checks(SWEEPS / "box.toml", *sets("precision=single"))
    assert "optimum against other points" in checks(SWEEPS / "one-policy.toml")
    assert checks(SWEEPS / "hospital-overflow.toml")[2] == "tally"


def test_only_a_long_run_starts_with_the_checks_of_its_sweep():
    def said(*options):
        sweep = [SWEEPS / "wide-box.toml", "--force", "--threads", "1", *sets("horizon=150", "summary={}")]
        run = start("run", *sweep, *options)
        wait_until(lambda: Path("wide-box.h5").exists())
        run.terminate()
        text = run.communicate()[1]
        Path("wide-box.h5").unlink()
        return text

    assert "so the horizon matters" in said(*sets("sample.count=4000000000"))
    assert "so the horizon matters" not in said(*sets("sample.count=4000000000"), "--skip-checks")
    assert "so the horizon matters" not in said(*sets("sample.count=4096"))


def test_a_model_that_needs_double_precision_fails_that_check():
    result = cli("verify", SWEEPS / "models" / "two-sector.toml", *sets("precision=single"), "--json", expect=1)
    assert "single against double" in [check["check"] for check in failures(result)]


def test_without_a_compiler_the_compiled_check_is_skipped():
    result = cli(
        "verify", SWEEPS / "models" / "sir-macro.toml", "--backend", "cpu", env={"PATH": os.devnull, "CXX": ""}
    )
    assert "skipped: this machine has no C++ compiler" in result.stdout and "interpreted solutions" in result.stdout


def test_bad_input_is_refused_and_is_no_failed_check():
    assert "absent.toml" in refusal("verify", "absent.toml")
    assert "compared with" in refusal("verify", "--backend", "scalar")
    assert "none is given" in refusal("verify", *sets("horizon=100"))
    assert "Did you mean" in refusal("verify", SWEEPS / "box.toml", *sets("mortalty=0.1"))


def test_a_sweep_that_solves_nothing_does_not_pass():
    said = cli("verify", SWEEPS / "sair.toml", *sets("step_budget=1"), "--backend", "cpu").stdout
    assert "skipped: none of the test scenarios was solved" in said


@needs_emulator
def test_a_solver_that_does_nothing_is_named_and_not_launched_for_ever():
    result = on_emulator("verify", SWEEPS / "sair.toml", "--json", short_kernel="Integrate", expect=1)
    assert "sair::Integrate left its scenarios untouched" in failures(result)[0]["finding"]


@needs_emulator
def test_each_device_is_named():
    report = json.loads(on_emulator("verify", SWEEPS / "sair.toml", "--json", "--backend", "all", devices=2).stdout)
    devices = {check["device"] for check in report["checks"]}
    assert devices == {"CUDA device 0 (emulated)", "CUDA device 1 (emulated)", "the CPU"}


def test_an_empty_environment_has_no_compiler():
    run = ["verify", SWEEPS / "models" / "sir-macro.toml", "--backend", "cpu"]
    assert "skipped: this machine has no C++ compiler" in cli(*run, program=["env", "-i", EPISWEEP]).stdout
