"""What the build makes of other machines, with stand-ins for their tools."""

import shutil
from pathlib import Path

import pytest
from helpers import ROOT, cli

NVCC = """#!/bin/sh
case "$*" in
  --version) echo "Cuda compilation tools, release {release}, V{release}.0" ;;
  *"-ccbin "*{accepted}*) ;;
  *) echo "error: #error -- unsupported GNU version! gcc versions later than 11 are not supported!"; exit 1 ;;
esac
"""
SEARCH = f"""set(EPISWEEP_CUDA ON)
set(PROJECT_BINARY_DIR ${{CMAKE_CURRENT_BINARY_DIR}})
set(CMAKE_CXX_COMPILER g++)
include({ROOT}/cmake/FindNvcc.cmake)
episweep_find_nvcc()
message("found [${{CMAKE_CUDA_COMPILER}}] [${{CMAKE_CUDA_HOST_COMPILER}}]")
"""


def write_program(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text)
    path.chmod(0o755)


def search_for_nvcc(release, accepted):
    toolkit, compilers = Path("cuda").resolve(), Path("compilers").resolve()
    write_program(toolkit / "bin" / "nvcc", NVCC.format(release=release, accepted=accepted))
    for name in ("g++", "g++-11"):
        write_program(compilers / name, "")
    Path("search.cmake").write_text(SEARCH)
    env = {"CUDA_HOME": str(toolkit), "PATH": str(compilers), "CUDACXX": "", "CUDAHOSTCXX": "", "CUDAToolkit_ROOT": ""}
    return " ".join(cli("-P", "search.cmake", program=[shutil.which("cmake")], env=env).stderr.split())


def test_a_toolkit_off_the_path_is_found_with_a_compiler_that_it_accepts():
    assert search_for_nvcc("12.0", "g++-11") == f"found [{Path.cwd()}/cuda/bin/nvcc] [{Path.cwd()}/compilers/g++-11]"


@pytest.mark.parametrize(
    ("release", "accepted", "cause"), [("11.8", "g++", "needs 12.0"), ("12.4", "none", "unsupported GNU version")]
)
def test_an_unusable_toolkit_is_named_loudly(release, accepted, cause):
    said = search_for_nvcc(release, accepted)
    assert "CMake Warning" in said and "Building without CUDA" in said and cause in said and "found [] []" in said


def test_an_old_system_is_told_before_anything_is_installed():
    Path("os-release").write_text('PRETTY_NAME="Ubuntu 22.04.4 LTS"\nID=ubuntu\nVERSION_ID="22.04"\n')
    env = {"EPISWEEP_OS_RELEASE": str(Path("os-release").resolve()), "EPISWEEP_OWN_PACKAGES": ""}
    said = cli("s.toml", program=[ROOT / "run"], env=env, expect=1).stderr
    assert "Ubuntu 24.04" in said and "Nothing was installed" in said
