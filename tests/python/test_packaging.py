"""Each way of installing runs the main job outside the checkout."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from helpers import BUILD, EMULATED, ROOT, SWEEPS, cli, follow_page, read


@pytest.fixture
def packaging(request, monkeypatch):
    if not request.config.getoption("--packaging"):
        pytest.skip("building the packages takes minutes; ./run-tests --packaging does it")
    monkeypatch.delenv("PYTHONPATH")
    monkeypatch.setenv("EPISWEEP_CACHE", str(Path("cache").resolve()))


def assert_runs_the_main_job(*program):
    cli(SWEEPS / "brazil.toml", program=program)
    assert read("brazil.h5")["deaths"][0] == pytest.approx(0.0027006481, rel=1e-6)


def test_no_function_is_compiled_for_two_instruction_sets_under_one_name():
    def shared_symbols(target):
        objects = list(BUILD.glob(f"kernels/CMakeFiles/stages_*_{target}.dir/cpu/stages.cpp.o"))
        lines = subprocess.check_output(["nm", "--defined-only", *objects], text=True).splitlines() if objects else []
        return {line.split()[2] for line in lines if line.split()[1:2] == ["W"]}

    assert shared_symbols("baseline")
    for target, size in [("avx2", 32), ("avx512", 64)]:  # as in Register<double, 32>
        assert [name for name in shared_symbols(target) if not re.search(f"RegisterI[df]Li{size}E", name)] == []


def test_a_cmake_project_finds_the_installed_library():
    cli("--install", BUILD, "--prefix", "prefix", program=["cmake"])
    cli(
        "-S",
        ROOT / "examples" / "cpp",
        "-B",
        "example",
        "-G",
        "Ninja",
        f"-DCMAKE_PREFIX_PATH={Path('prefix').resolve()}",
        program=["cmake"],
    )
    cli("--build", "example", program=["cmake"])
    assert "mortality 0.003: deaths 0.00270065" in cli(program=["example/example"]).stdout
    assert_runs_the_main_job("example/example")


def test_the_deb(packaging):
    cli("--config", BUILD / "CPackConfig.cmake", "-B", Path.cwd(), program=["cpack"])
    (package,) = Path().glob("*.deb")
    assert "libhdf5" in cli("--field", package, "Depends", program=["dpkg-deb"]).stdout
    cli("--extract", package, "unpacked", program=["dpkg-deb"])
    assert_runs_the_main_job("unpacked/usr/bin/episweep", "run")
    cli("run", "unpacked/usr/share/episweep/sweeps/models/two-sector.toml", program=["unpacked/usr/bin/episweep"])


def test_the_self_contained_program_runs_alone_with_an_empty_environment(packaging):
    """It takes this build's solvers, and where ccache is in use its host code too."""
    env = {"EPISWEEP_BUILD": str(Path("build").resolve()), "CMAKE_ARGS": f"-DEPISWEEP_SIMD_FROM={BUILD}"}
    cli("75" if EMULATED.exists() else "none", "alone", program=[ROOT / "tools" / "build-program"], env=env)
    assert set(re.findall(r"^\s*lib(\S+?)\.so", cli("alone/episweep", program=["ldd"]).stdout, re.M)) <= {"c", "m"}
    alone = {"program": ["env", "-i", "./episweep"], "cwd": "alone"}
    cli("examples", "sweeps", **alone)
    assert "Ran 1,110,265 scenarios" in cli("run", "sweeps/sensitivity.toml", **alone).stderr
    assert " 0 failed" in cli("verify", **alone).stdout


def test_a_wheel_from_git_needs_no_compiler_and_no_hdf5(packaging, monkeypatch):
    """pip installs from git by building this same wheel. It has no CUDA, so that such a build is tested too."""
    cli("-m", "venv", "fresh", program=[sys.executable])
    # So that ccache, where it is in use, knows the objects again.
    laid_out_as_here = {"SKBUILD_BUILD_DIR": "build", "TMPDIR": str(Path.cwd()), "CCACHE_BASEDIR": str(Path.cwd())}
    laid_out_as_here["CXX"] = os.environ.get("CXX", "c++")  # CMake's own choice, where pip's is g++
    cli(
        "wheel",
        "--no-deps",
        f"git+file://{ROOT}",
        program=["fresh/bin/pip"],
        env={"CMAKE_ARGS": f"-DEPISWEEP_CUDA=OFF -DEPISWEEP_SIMD_FROM={BUILD}"} | laid_out_as_here,
    )
    cli(ROOT / "tools" / "check_wheel.py", *Path().glob("episweep-*.whl"), "dist", program=[sys.executable])
    cli("install", *Path("dist").glob("episweep-*manylinux*.whl"), program=["fresh/bin/pip"])
    for binary in ("fresh/bin/episweep", *Path("fresh").glob("lib/*/site-packages/episweep/_core*.so")):
        needed = set(re.findall(r"^\s*lib(\S+?)\.so", cli(binary, program=["ldd"]).stdout, re.M))
        assert {"c"} <= needed <= {"c", "m", "dl", "pthread", "rt", "gcc_s", "stdc++"}
    assert "this build has no CUDA support" in cli("devices", program=["fresh/bin/episweep"]).stdout

    programs = Path("fresh/bin").resolve()
    (programs / "bash").symlink_to(shutil.which("bash"))
    monkeypatch.setenv("PATH", str(programs))
    monkeypatch.delenv("CXX", raising=False)
    assert_runs_the_main_job("episweep", "run")
    assert "no C++ compiler" in cli("run", SWEEPS / "models" / "sir-macro.toml", program=["episweep"]).stderr
    Path("empty").mkdir()
    monkeypatch.chdir("empty")
    follow_page(ROOT / "docs" / "tutorial.md", programs / "python")
    assert read("two-sector.h5")["status"].min() == 1
