"""Tabulate each CUDA kernel's registers and spills: python tools/inspect_kernels.py build

With --check, only check that sir-macro's no-policy kernel has no spills and, in single precision, no float64
instruction in any loop.
"""

import argparse
import re
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple

ARCHITECTURES = ["sm_86", "sm_89", "sm_90"]
FLOAT64 = re.compile(r"\b(DADD|DMUL|DFMA|DSETP|DMNMX|\w+\.\S*F64|MUFU\.\w+64H)\b")


class Kernel(NamedTuple):
    symbol: str
    model: str
    stage: str
    precision: str


def output_of(*command: str | Path) -> str:
    result = subprocess.run(command, capture_output=True, text=True, check=True)
    return result.stdout + result.stderr


def list_kernels(ptx: str) -> list[Kernel]:
    kernels = []
    for symbol in re.findall(r"\.entry (\w+)", ptx):
        if name := re.search(r"(\w+)::AdvanceScenario<[\w:]*::(\w+), [\w:]*Pack<(\w+)", output_of("c++filt", symbol)):
            kernels.append(Kernel(symbol, name[1].replace("_", "-"), name[2], name[3]))
    return sorted(kernels, key=lambda kernel: kernel[1:])


def float64_in_loops(sass: str) -> list[str]:
    """A loop is whatever a branch jumps back over."""
    code = [(int(address, 16), text) for address, text in re.findall(r"/\*([0-9a-f]{4,})\*/\s+(.*?);", sass)]
    branches = [
        (int(target[1], 16), address)
        for address, text in code
        if (target := re.search(r"\bBRA\b.*0x([0-9a-f]+)", text))
    ]
    loops = [(start, end) for start, end in branches if start < end]
    if not loops:
        raise RuntimeError("found no loop in the kernel, so the disassembly's format must have changed")
    return [
        text for address, text in code if FLOAT64.search(text) and any(start <= address <= end for start, end in loops)
    ]


def assemble(ptx: Path, kernel: Kernel, architecture: str) -> tuple[str, list[str]]:
    """The table's cell, and what breaks the rules."""
    cubin = ptx.with_name(f"{kernel.model}-{kernel.stage}-{kernel.precision}-{architecture}.cubin")
    report = output_of("ptxas", "-v", f"-arch={architecture}", "--entry", kernel.symbol, ptx, "-o", cubin)
    registers = re.findall(r"Used (\d+) registers", report)[0]
    spilled = sum(map(int, re.findall(r"(\d+) bytes spill stores", report)))
    faults = []
    if kernel.stage == "NoPolicy":
        faults += [f"{spilled} bytes spilled"] if spilled else []
        faults += float64_in_loops(output_of("cuobjdump", "-sass", cubin)) if kernel.precision == "float" else []
    return f"{registers} / {spilled}", [
        f"{kernel.stage} {kernel.precision} {architecture}: {fault}" for fault in faults
    ]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("build", type=Path)
    parser.add_argument("--check", action="store_true")
    options = parser.parse_args()
    print(f"| Model | Stage | Precision | {' | '.join(ARCHITECTURES)} |\n|---|---|---|{'---|' * len(ARCHITECTURES)}")
    faults, checked = [], 0
    with tempfile.TemporaryDirectory() as scratch, ThreadPoolExecutor() as pool:
        for compiled in sorted(options.build.glob("kernels/CMakeFiles/stages_*_cuda.dir/cuda/stages.cu.o")):
            text = output_of("cuobjdump", "-ptx", compiled)
            ptx = Path(scratch) / "stages.ptx"
            ptx.write_text(text[text.index(".version") :].split("\nFatbin ")[0])
            for kernel in list_kernels(text):
                if options.check and kernel.stage != "NoPolicy":
                    continue
                checked += kernel.stage == "NoPolicy"
                results = [job.result() for job in [pool.submit(assemble, ptx, kernel, name) for name in ARCHITECTURES]]
                print(f"| {' | '.join([*kernel[1:], *(cell for cell, _ in results)])} |")
                faults += [fault for _, found in results for fault in found]
    faults += [] if checked == 2 else ["the build lacks the two no-policy kernels"]
    print(*faults, sep="\n", file=sys.stderr)
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main())
