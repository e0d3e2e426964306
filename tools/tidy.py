"""Run clang-tidy on all C++ of a build with tests, benchmarks and Python: python tools/tidy.py build"""

import json
import os
import re
import shlex
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
# The solvers are one source for every target, so the scalar one and one SIMD unit of each kind cover them.
REPEATS = re.compile(r"stages_(?!\w+_scalar|npi_yll_avx)|nanobind-static|translated_kernels|mpich_cluster")
UNBUILT = [
    "src/apps/python/standard_streams.cpp",
    "src/compute/cuda/no_toolkit.cpp",
    "src/tasks/cluster/no_mpi.cpp",
    "tests/fuzz/fuzz_inputs.cpp",
    "examples/cpp/main.cpp",
]


def clang_flags(command: str) -> list[str]:
    """Only what says where the code is and what it means; the rest is GCC's own."""
    words = shlex.split(command)
    kept = [word for word in words if word.startswith(("-I", "-D", "-std", "-mavx", "-mfma"))]
    return ["-xc++", *kept, *(f"-isystem{words[i + 1]}" for i, word in enumerate(words) if word == "-isystem")]


def tidy(unit: tuple[str, list[str]]) -> str:
    source, flags = unit
    ours = f"{ROOT}/(bench|examples|include|kernels|src|tests)/"
    command = [
        "clang-tidy",
        "--quiet",
        f"--config-file={ROOT / '.clang-tidy'}",
        f"--header-filter={ours}",
        source,
        "--",
        *flags,
    ]
    result = subprocess.run(command, capture_output=True, text=True)
    return result.stdout + result.stderr if result.returncode else ""


def main() -> int:
    build = Path(sys.argv[1]).resolve()
    entries = json.loads((build / "compile_commands.json").read_text())
    units = [
        (entry["file"], clang_flags(entry["command"]))
        for entry in entries
        if "nvcc" not in entry["command"].split()[0] and not REPEATS.search(entry["command"])
    ]
    core_flags = next(flags for source, flags in units if "episweep_apps.dir" in source)
    units += [(str(ROOT / source), core_flags) for source in UNBUILT]
    # Only generated code includes this header, so it gets a unit here.
    includer = build / "user_numbers.cpp"
    includer.write_text('#include "perfect_foresight/numbers.hpp"\n')
    units += [(str(includer), [*core_flags, f"-DEPISWEEP_REGISTER_BYTES={size}"]) for size in (0, 16)]
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        complaints = "".join(pool.map(tidy, units))
    print(complaints or f"clang-tidy: {len(units)} units are clean")
    return 1 if complaints else 0


if __name__ == "__main__":
    sys.exit(main())
