"""Tabulate each CUDA kernel's registers and spills: python tools/inspect_kernels.py build

It fails if a kernel spills, or if sir-macro's no-policy kernel in single precision has a float64 instruction in a
loop. With --check it assembles for one architecture only.
"""

import argparse
import re
import subprocess
import sys
import sysconfig
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple

ARCHITECTURES = ["sm_86", "sm_89", "sm_90"]
FLOAT64 = re.compile(r"\b(D(?:ADD|MUL|FMA|SETP|MNMX)\b|[\w.]+\.F64\b|MUFU\.\w+64H)")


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
        if name := re.search(r"(\w+)::advance<[\w:]*::(\w+), [\w:]*Pack<(\w+)", output_of("c++filt", symbol)):
            kernels.append(Kernel(symbol, name[1].replace("_", "-"), name[2], name[3]))
    return sorted(kernels, key=lambda kernel: kernel[1:])


def float64_in_loops(cubin: Path) -> list[str]:
    """The machine code's float64 instructions in blocks from which it can get back to the same block."""
    packaged = Path(sysconfig.get_path("platlib")).glob("nvidia/*/bin/nvdisasm")
    code = output_of(next(packaged, "nvdisasm"), "--print-code", cubin)
    # A block ends at a label and after a jump.
    blocks = re.sub(r"(?m)^(?=\.L_x_\d+:)|(\b(?:BRA|CALL|EXIT|RET)\b.*\n)", r"\1\f", code).split("\f")
    labelled = {label[1]: index for index, block in enumerate(blocks) if (label := re.match(r"(\.L_x_\d+):", block))}
    successors = [
        [labelled[target] for target in re.findall(r"\b(?:BRA|CALL)\b.*`\((\.L_x_\d+)\)", block)]
        + ([] if re.search(r"\*/\s+(BRA `|EXIT|RET)", block) or index + 1 == len(blocks) else [index + 1])
        for index, block in enumerate(blocks)
    ]

    def is_in_loop(start: int) -> bool:
        seen: set[int] = set()
        frontier = list(successors[start])
        while frontier:
            if (block := frontier.pop()) not in seen:
                seen.add(block)
                frontier += successors[block]
        return start in seen

    looping = [block for index, block in enumerate(blocks) if is_in_loop(index)]
    if not any("MUFU.RSQ" in block for block in looping):
        raise RuntimeError("found no weekly loop in the kernel, so nvdisasm's layout must have changed")
    return [instruction for block in looping for instruction in FLOAT64.findall(block)]


def assemble(ptx: Path, kernel: Kernel, architecture: str, folder: Path) -> tuple[str, list[str]]:
    """The table's cell, and what breaks the rules."""
    cubin = folder / f"{kernel.model}-{kernel.stage}-{kernel.precision}-{architecture}.cubin"
    report = output_of("ptxas", "-v", f"-arch={architecture}", "--entry", kernel.symbol, ptx, "-o", cubin)
    registers = re.findall(r"Used (\d+) registers", report)[0]
    spilled = sum(map(int, re.findall(r"(\d+) bytes spill stores", report)))
    faults = [f"{spilled} bytes spilled"] if spilled else []
    if kernel.stage == "NoPolicy":
        found = float64_in_loops(cubin)
        if kernel.precision == "float":
            faults += found
        elif not found:
            faults.append("the check misses float64 instructions even here")
    return f"{registers} / {spilled}", [
        f"{kernel.stage} {kernel.precision} {architecture}: {fault}" for fault in faults
    ]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("build", type=Path)
    parser.add_argument("--check", action="store_true")
    options = parser.parse_args()
    architectures = ARCHITECTURES[:1] if options.check else ARCHITECTURES
    print(f"| Model | Stage | Precision | {' | '.join(architectures)} |\n|---|---|---|{'---|' * len(architectures)}")
    faults = []
    with tempfile.TemporaryDirectory() as scratch, ThreadPoolExecutor() as pool:
        jobs = {
            kernel: [pool.submit(assemble, ptx, kernel, name, Path(scratch)) for name in architectures]
            for ptx in sorted(options.build.glob("ptx/stages_*/stages.ptx"))
            for kernel in list_kernels(ptx.read_text())
        }
        for kernel, own in jobs.items():
            results = [job.result() for job in own]
            print(f"| {' | '.join([*kernel[1:], *(cell for cell, _ in results)])} |")
            faults += [fault for _, found in results for fault in found]
    if sum(kernel.stage == "NoPolicy" for kernel in jobs) != 2:
        faults.append("the build lacks the two no-policy kernels")
    print(*faults, sep="\n", file=sys.stderr)
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main())
