"""Shards, ranks and devices give the one-process cube."""

import os
import shutil
import signal
import subprocess
from pathlib import Path

import h5py
import pytest
from helpers import (
    BUILD,
    EMULATED,
    EPISWEEP,
    ROOT,
    SLOW,
    SLOW_DISK,
    SWEEPS,
    assert_same,
    assert_saved_part_is_right,
    cli,
    mpirun,
    needs_emulator,
    needs_mpi,
    on_emulator,
    read,
    refusal,
    run_text,
    start,
    wait_for_checkpoint,
    write_mixed,
)
from interruptions import hold_after_checkpoint

needs_mpich = pytest.mark.skipif(not (BUILD / "episweep_mpich").exists(), reason="this build has no MPICH")


def mpich(ranks, program=BUILD / "episweep_mpich"):
    return ["env", "UCX_TLS=self,sm", "mpiexec.hydra", "-launcher", "fork", "-iface", "lo", "-n", ranks, program]


def run_shards(count, *options):
    for index in range(count):
        cli("run", "mixed.toml", "--shard", f"{index}/{count}", *options)
    return [f"mixed.shard-{index}-of-{count}.h5" for index in range(count)]


@pytest.mark.parametrize(("count", "options"), [(1, []), (7, []), (2, ["--compress"])])
def test_merged_shards_are_the_whole_cube(count, options):
    cli("run", write_mixed())
    cli("merge", *reversed(run_shards(count, *options)), "-o", "merged.h5")
    assert_same("merged.h5", read("mixed.h5"))
    with h5py.File("merged.h5") as merged, h5py.File("mixed.h5") as whole:
        assert dict(merged.attrs) == dict(whole.attrs)


def test_a_merged_cube_names_every_back_end():
    write_mixed()
    for index, backend in enumerate(["scalar", "cpu", "scalar"]):
        cli("run", "mixed.toml", "--shard", f"{index}/3", "--backend", backend, "-o", f"{index}.h5")
    cli("merge", "0.h5", "1.h5", "2.h5", "-o", "merged.h5")
    with h5py.File("merged.h5") as merged:
        assert merged.attrs["backend"] == "cpu scalar"


def test_a_shard_is_sized_to_its_share():
    cli("run", SWEEPS / "box.toml", "--shard", "3/100", "-o", "shard.h5")
    assert Path("shard.h5").stat().st_size < 10486 * 276  # 263 bytes a scenario, and the metadata
    assert read("shard.h5")["scenario"][[0, -1]].tolist() == [3 * 10486, 4 * 10486 - 1]


def test_merge_names_a_missing_repeated_mismatched_or_unfinished_shard():
    cli("run", write_mixed())
    first, second, third = run_shards(3)
    cli("run", "mixed.toml", "--shard", "2/3", "--set", "kappa=1", "-o", "other.h5")
    shutil.copy(third, "unfinished.h5")
    with h5py.File("unfinished.h5", "r+") as shard:
        shard["status"][5] = 0
    for shards, message in [
        ([first, third], "1 shard missing: 1/3"),
        ([first, second, third, second], "1/3 is repeated"),
        ([first, second, "other.h5"], "different sweep"),
        ([first, run_shards(2)[1]], "same split"),
        ([first, second, "unfinished.h5"], "unfinished, with 1 scenario pending"),
        (["mixed.h5"], "not a shard"),
    ]:
        assert message in refusal("merge", *shards, "-o", "merged.h5")
        assert not Path("merged.h5").exists()
    assert "one of the inputs" in refusal("merge", first, second, third, "-o", first, "--force")


def test_the_slurm_script_runs_its_shard():
    cli("run", write_mixed())
    for task in range(2):
        cli(
            "mixed.toml",
            program=["bash", ROOT / "examples" / "slurm-array.sh"],
            env={"SLURM_ARRAY_TASK_ID": str(task), "SLURM_ARRAY_TASK_COUNT": "2"},
        )
    cli("merge", *Path().glob("mixed.shard-*.h5"), "-o", "merged.h5")
    assert_same("merged.h5", read("mixed.h5"))


WITH_FORMULAS = """[sample]
count = 3000
ranges.share = { distribution = "beta", alpha = 2, beta = 3 }
ranges.epsilon = { from = 1e-4, to = 1e-2 }
correlation.share = { epsilon = 0.5 }
[derived]
mortality = "share / 100"
[outcomes]
burden = "sum(path_%s) * share"
[output]
derivatives = { of = ["burden"], by = ["share", "kappa"] }
"""


@pytest.fixture(params=[("sir-macro", "infected"), (SWEEPS / "models" / "sir-macro.mod", "I")], ids=["built-in", "mod"])
def cube_with_formulas(request):
    model, path = request.param
    return run_text(f'model = "{model}"\nparameters.horizon = 60\n' + WITH_FORMULAS % path)


@needs_mpi
def test_ranks_share_formulas_derivatives_and_users_models(cube_with_formulas):
    cli("run", "s.toml", "-o", "ranks.h5", program=mpirun(3), env={"EPISWEEP_CACHE": str(Path("empty").resolve())})
    assert_same("ranks.h5", cube_with_formulas)


def test_so_do_shards_and_a_resumed_run(cube_with_formulas):
    for index in range(2):
        cli("run", "s.toml", "--shard", f"{index}/2", "-o", f"{index}.h5")
    with h5py.File("1.h5", "r+") as shard:  # as a kill leaves it: results that have no status yet
        shard["status"][700:] = 0
        shard["d_burden_d_share"][900:] = -1
    cli("run", "s.toml", "--shard", "1/2", "-o", "1.h5", "--resume")
    cli("merge", "0.h5", "1.h5", "-o", "merged.h5")
    assert_same("merged.h5", cube_with_formulas)


def test_formulas_derivatives_and_users_models_survive_a_kill(cube_with_formulas):
    run = hold_after_checkpoint("killed.h5", "run", "s.toml", "-o", "killed.h5", "--batch-size", 4)
    run.kill()
    run.communicate()
    assert 0 < assert_saved_part_is_right("killed.h5", cube_with_formulas) < 3000
    cli("run", "s.toml", "-o", "killed.h5", "--resume")
    assert_same("killed.h5", cube_with_formulas)


@needs_mpi
@pytest.mark.parametrize("ranks", [1, 2, 3])
def test_ranks_give_the_one_process_cube(ranks):
    cli("run", write_mixed(), "-o", "alone.h5")
    assert cli("run", "mixed.toml", "--batch-size", "5", program=mpirun(ranks)).stdout.count("198 scenarios") == 1
    assert_same("mixed.h5", read("alone.h5"))


@needs_mpich
def test_mpichs_ranks_give_the_one_process_cube():
    cli("run", write_mixed(), "-o", "alone.h5")
    assert "3 ranks" in cli("run", "mixed.toml", "--batch-size", "5", program=mpich(3)).stderr
    assert_same("mixed.h5", read("alone.h5"))


@needs_mpi
@needs_mpich
def test_ranks_of_another_librarys_launcher_say_so_and_write_nothing():
    assert "sees 1 rank" in cli("run", write_mixed(), program=mpich(2, EPISWEEP), expect=1).stderr
    assert not Path("mixed.h5").exists()


def test_sruns_tasks_never_run_one_sweep_each():
    step = {"SLURM_STEP_NUM_TASKS": "2", "SLURM_NTASKS": "2", "SLURM_PROCID": "0"}
    assert "`srun -n 2` started" in cli("run", write_mixed(), env=step, expect=1).stderr
    cli("run", "mixed.toml", "--shard", "0/2", env=step)
    cli("run", "mixed.toml", env={"SLURM_NTASKS": "2", "SLURM_PROCID": "0"})  # a batch script


@needs_mpi
def test_ranks_share_a_fit():
    fit = ["fit", SWEEPS / "fit-synthetic.toml", "--set", "sampler.particles=100"]
    cli(*fit, "-o", "alone.h5")
    assert "2 ranks" in cli(*fit, "-o", "shared.h5", program=mpirun(2)).stderr
    assert_same("shared.h5", read("alone.h5"))


@needs_mpi
@needs_emulator
def test_each_rank_takes_a_device():
    on_emulator("run", write_mixed(), "--backend", "cuda", "-o", "alone.h5")
    run = ["run", "mixed.toml", "--backend", "cuda", "--batch-size", "5"]
    cli(*run, program=mpirun(2, EMULATED), env={"EMULATOR_DEVICES": "2"})
    assert_same("mixed.h5", read("alone.h5"))


@needs_mpi
def test_ranks_store_only_what_is_chosen():
    run = ["run", write_mixed(), "--set", "output.outcomes=['deaths']", "--set", "output.inputs=['epsilon']"]
    cli(*run, "-o", "alone.h5")
    cli(*run, "--batch-size", "5", program=mpirun(2))
    assert_same("mixed.h5", read("alone.h5"))


@needs_mpi
def test_bad_input_under_mpirun_is_reported_once():
    assert refusal("run", "absent.toml", program=mpirun(3)).count("cannot read") == 1


@needs_mpi
@pytest.mark.parametrize("victim", [0, 1])
def test_a_lost_rank_costs_only_unsaved_work(victim):
    sweep = [*SLOW, "--set", "sample.count=40000"]
    launcher = start("run", *sweep, program=mpirun(2), env=SLOW_DISK)
    wait_for_checkpoint("box.h5")
    for rank in subprocess.check_output(["pgrep", "-P", str(launcher.pid)], text=True).split():
        if f"OMPI_COMM_WORLD_RANK={victim}".encode() in Path(f"/proc/{rank}/environ").read_bytes().split(b"\0"):
            os.kill(int(rank), signal.SIGKILL)
    launcher.communicate(timeout=60)
    assert launcher.returncode != 0
    cli("run", *sweep[:-4], *sweep[-2:], "-o", "alone.h5")
    assert 0 < assert_saved_part_is_right("box.h5", read("alone.h5")) < 40000
    cli("run", *sweep, "--resume", program=mpirun(3))
    assert_same("box.h5", read("alone.h5"))
