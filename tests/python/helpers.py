import os
import re
import shutil
import signal
import subprocess
import time
from pathlib import Path

import h5py
import numpy as np
import pytest

ROOT = Path(__file__).resolve().parents[2]
BUILD = Path(os.environ.get("EPISWEEP_BUILD", ROOT / "build"))
SWEEPS = ROOT / "sweeps"
EPISWEEP = BUILD / "episweep"
EMULATED = BUILD / "episweep_emulated"
MODELS = ROOT / "tests" / "models"
FIXTURES = ROOT / "tests" / "fixtures"
FAULTS = {"LD_PRELOAD": str(BUILD / "libdisk_faults.so")}
# For a test that must catch a run midway, however fast the processor is.
SLOW_DISK = FAULTS | {"FAULT_WRITE_DELAY": "2500"}

needs_emulator = pytest.mark.skipif(not EMULATED.exists(), reason="the emulated card needs the CUDA toolkit")
# The tests that are marked `card` use the emulated one, or under ./run-tests --gpu a real one.
HAS_REAL_CARD = bool(os.environ.get("EPISWEEP_REAL_CARD"))
CARD = pytest.param("cuda", marks=[pytest.mark.card, *([] if HAS_REAL_CARD else [needs_emulator])])

# Every kind of dimension, both policies' solvers, and some invalid points.
MIXED = """model = "sir-macro"
[parameters]
horizon = 120
containment = 0.2
[grid]
policy = ["none", "window"]
alpha_work = [0.1, 0.15, 0.9]
[sample]
count = 11
[sample.ranges]
mortality = { from = 0.001, to = 0.01 }
[table]
file = "rows.csv"
[output]
paths = ["infected", "consumption"]
"""
# A few seconds of one core, in a small cube.
SLOW = [
    SWEEPS / "box.toml",
    "--set",
    "sample.count=12000",
    "--set",
    "horizon=800",
    "--backend",
    "scalar",
    "--threads",
    "1",
]


needs_mpi = pytest.mark.skipif(
    not shutil.which("ompi_info") or not (BUILD / "libepisweep_cluster_mpi.so").exists(),
    reason="this build has no Open MPI",
)


def mpirun(ranks, program=EPISWEEP):
    on_this_machine = ["--mca", "btl", "self,vader", "--mca", "oob_tcp_if_include", "lo", "--mca", "pml", "ob1"]
    return [
        shutil.which("mpirun.openmpi") or "mpirun",
        "--allow-run-as-root",
        "--oversubscribe",
        "--bind-to",
        "none",
        *on_this_machine,
        "-n",
        ranks,
        program,
    ]


def write_mixed():
    Path("rows.csv").write_text("region,epsilon\nSP,0.001\nUS,0.002\nSP,0.003\n")
    Path("mixed.toml").write_text(MIXED)
    return "mixed.toml"


def cli(*arguments, expect=0, program=(EPISWEEP,), env=None, **options):
    command = [*map(str, program), *map(str, arguments)]
    result = subprocess.run(
        command, capture_output=True, text=True, env=os.environ | (env or {}), timeout=600, **options
    )
    assert result.returncode in np.atleast_1d(expect), result.stdout + result.stderr
    return result


def on_emulator(*arguments, expect=0, **scene):
    """The scene is the emulator's settings, such as devices=2."""
    env = {f"EMULATOR_{name.upper()}": str(value) for name, value in scene.items()}
    return cli(*arguments, program=[EMULATED], env=env, expect=expect)


def run_and_read(*options, program=(EPISWEEP,)):
    """Runs s.toml, and reads s.h5. The exit status must tell whether any scenario was solved."""
    status = cli("run", "s.toml", "--force", *options, program=program, expect=(0, 3)).returncode
    cube = read("s.h5")
    assert (status == 0) == cube.get("draws_solved", cube["status"] == 1).any()
    return cube


def run_on(backend, text=None, *options):
    """Runs s.toml, with this text if there is one, and reads its cube."""
    if text is not None:
        Path("s.toml").write_text(text)
    program = EMULATED if backend == "cuda" and not HAS_REAL_CARD else EPISWEEP
    return run_and_read("--backend", backend, *options, program=[program])


def sets(*settings):
    return [word for setting in settings for word in ("--set", setting)]


def run_text(text, *options):
    """Runs a sweep file with this text, s.toml, into s.h5, and reads that."""
    Path("s.toml").write_text(text)
    return run_and_read("-o", "s.h5", *options)


def refusal(*arguments, **options):
    return cli(*arguments, expect=2, **options).stderr


def start(*arguments, program=(EPISWEEP,), env=None, stderr=subprocess.PIPE, **options):
    command = [*map(str, program), *map(str, arguments)]
    return subprocess.Popen(
        command,
        stdout=subprocess.PIPE,
        stderr=stderr,
        text=True,
        env=os.environ | (env or {}),
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # a shell's background job ignores it
        **options,
    )


def read(path):
    with h5py.File(path) as cube:
        # Status first: on a running cube, what it calls solved then stays so.
        return {"status": cube["status"][()]} | {
            name: dataset[()] for name, dataset in cube.items() if name != "status"
        }


def dynares(name):
    """Dynare 5.3's solution of a test model, by variable."""
    header, *rows = (MODELS / f"{name}.csv").read_text().splitlines()
    return dict(zip(header.split(","), np.array([row.split(",") for row in rows], float).T, strict=True))


def run_mod(text, sweep="", periods=None):
    """Runs a .mod file with this text, and all its paths. The result has what was printed, as `said`."""
    ending = f"\nperfect_foresight_setup(periods = {periods}); perfect_foresight_solver;" if periods else ""
    Path("m.mod").write_text(text + ending)
    Path("s.toml").write_text(f'model = "m.mod"\noutput.paths = "all"\n{sweep}')
    command = [EPISWEEP, "run", "s.toml", "--force", "--notes"]
    result = subprocess.run(command, capture_output=True, text=True, timeout=600)
    said = {"said": result.stdout + result.stderr, "refused": result.returncode == 2}
    return said if said["refused"] else said | read("s.h5")


def assert_same(path, expected):
    found = read(path)
    assert found.keys() == expected.keys()
    for name, values in expected.items():
        assert found[name].dtype == values.dtype
        assert (
            np.array_equal(found[name], values) if values.dtype == object else found[name].tobytes() == values.tobytes()
        ), name


def assert_close(path, expected, tolerance):
    """Every dataset, within the tolerance of its largest value; dates within a period."""
    found = read(path)
    assert found.keys() == expected.keys()
    for name in expected.keys() - {"iterations", "residual", "policy_residual"}:
        if expected[name].dtype.kind != "f":
            np.testing.assert_array_equal(found[name], expected[name], name)
        else:
            loose = tolerance > 1e-6 and name.endswith("_week")
            slack = 1 if loose else tolerance * np.nanmax(np.abs(expected[name]))
            np.testing.assert_allclose(found[name], expected[name], 0, slack, err_msg=name)


def assert_saved_part_is_right(path, expected):
    """Returns how many scenarios have a status."""
    found = read(path)
    saved = found["status"] != 0
    for name, values in expected.items():
        if name not in ("sample", "week"):
            assert found[name][saved].tobytes() == values[saved].tobytes(), name
    return saved.sum()


def wait_until(holds):
    for _ in range(3000):
        if holds():
            return
        time.sleep(0.02)
    pytest.fail("the run got no checkpoint")


def wait_for_checkpoint(path):
    wait_until(lambda: Path(path).exists() and read(path)["status"].any())


def follow_page(page, python, blocks=None):
    """Runs its shell and Python blocks and saves its TOML ones. Those that install or test are marked as `console`."""
    found = re.findall(r"^```(sh|python|toml)\n(.*?)^```", page.read_text(), re.M | re.S)
    assert found
    for language, code in found[:blocks]:
        if language == "toml":  # its first line is a comment that names it
            Path(code.split()[1]).write_text(code)
        else:
            cli("-c", code, program=["bash", "-e"] if language == "sh" else [python])


def files_here():
    return sorted(os.listdir())
