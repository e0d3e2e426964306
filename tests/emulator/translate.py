"""Translate nvcc's PTX into C++, one instruction at a time: python translate.py FILE.ptx OUT.cpp

Registers become variables and labels stay labels. Whatever is not understood is an error. ptx.hpp has what the
output calls.
"""

import re
import sys
from collections import Counter
from pathlib import Path

TYPES = {"pred": "bool", "f32": "float", "f64": "double"}
TYPES |= {f"{kind}{bits}": f"{'int' if kind == 's' else 'uint'}{bits}_t" for kind in "bus" for bits in (8, 16, 32, 64)}
SPECIAL = {"%tid.x": "thread.index", "%ctaid.x": "thread.block", "%laneid": "thread.index % 32"}
COMPARISONS = {"eq": "==", "ne": "!=", "lt": "<", "le": "<=", "gt": ">", "ge": ">="}
# By name without the type. These are written for the sources, which have the instruction's type T.
FORMULAS = {
    **{
        f"{name}{mode}": f"{{0}} {sign} {{1}}"
        for name, sign in [("add", "+"), ("sub", "-"), ("mul", "*")]
        for mode in ("", ".rn")
    },
    **{name: f"{{0}} {sign} {{1}}" for name, sign in [("and", "&"), ("or", "|"), ("xor", "^"), ("mul.lo", "*")]},
    **{name: f"{name}_({{0}}, {{1}})" for name in ("min", "max", "shl", "shr")},
    **{f"cvta{way}.{space}": "{0}" for way in ("", ".to") for space in ("global", "local", "param")},
    "mov": "{0}",
    "neg": "-{0}",
    "not": "not_({0})",
    "abs": "std::abs({0})",
    "div.rn": "{0} / {1}",
    "rcp.rn": "1 / {0}",
    "sqrt.rn": "std::sqrt({0})",
    "copysign": "std::copysign({1}, {0})",
    "mul.hi": "high_product({0}, {1})",
    "mul.wide": "wide_product({0}, {1})",
    "div": "{0} / {1}",
    "rem": "{0} % {1}",
    "mad.lo": "{0} * {1} + {2}",
    "fma.rn": "std::fma({0}, {1}, {2})",
    "fma.rm": "fma_down({0}, {1}, {2})",
    "selp": "{2} ? {0} : {1}",
    "clz": "std::countl_zero({0})",
    "bfi": "insert_bits({0}, {1}, {2}, {3})",
    "rsqrt.approx": "approximate(1 / std::sqrt({0}))",
    "ex2.approx.ftz": "approximate(std::exp2({0}))",
    "rcp.approx.ftz": "rough_reciprocal({0})",
}
SPACES = ("generic", "global", "local", "param", "shared")
SLOW = ("div", "rcp", "sqrt", "rsqrt", "ex2")
STATEMENT = re.compile(r"\s*([{}]|\$?\w+:|[^;{}][^;]*;)")
TABLE = re.compile(r"^\.global \.align \d+ \.b8 (\w+)\[(\d+)\] = (\{[\d, ]*\});$", re.M)
FUNCTION = re.compile(
    r"^(?:\.visible )?\.(entry|func)\s+(\(.*?\))?\s*(\w+)\s*\(([^)]*)\)[^{;]*(?:;|\{(.*?)^\})", re.M | re.S
)


def split_operands(text: str) -> list[str]:
    return re.findall(r"\{[^}]*\}|\([^)]*\)|[^,\s]+", text)


def name_of(symbol: str) -> str:
    return symbol.replace("%", "reg_").replace("$", "")


def width(kind: str) -> int:
    return 1 if kind == "pred" else int(kind[1:]) // 8


class Function:
    """One .entry or .func. `blocks` is the module's list of what each straight run of instructions holds."""

    def __init__(self, body: str, blocks: list[Counter[str]]) -> None:
        self.blocks = blocks
        self.kinds: dict[str, str] = {}  # of registers, by their prefix
        self.scopes: list[dict[str, str]] = []  # the registers that each open brace declares, and their kinds
        self.used: set[str] = set()
        self.shared: dict[str, int] = {}
        self.shared_bytes = 0
        self.has_barrier = "bar.sync" in body or "shfl.sync" in body
        self.leave = "co_return;" if self.has_barrier else "return;"
        self.sites = 0
        self.head: list[str] = []
        self.lines: list[str] = []
        self.begin_block()
        for statement in STATEMENT.findall(body):
            self.translate(statement.rstrip(";").strip())

    def text(self) -> str:
        registers = [f"{TYPES[self.kind_of(name)]} {name_of(name)}{{}};" for name in sorted(self.used)]
        return "\n".join([*registers, *self.head, *self.lines, self.leave])

    def begin_block(self) -> None:
        self.lines.append(f"++visits[{len(self.blocks)}];")
        self.blocks.append(Counter())

    def site(self) -> int:
        self.sites += 1
        return len(self.blocks) * 10_000 + self.sites

    def kind_of(self, register: str) -> str:
        return self.scoped(register) or self.kinds.get(register) or self.kinds[register.rstrip("0123456789")]

    def scoped(self, register: str) -> str | None:
        return next((scope[register] for scope in reversed(self.scopes) if register in scope), None)

    def use(self, register: str) -> None:
        if not self.scoped(register):
            self.used.add(register)

    def read(self, operand: str, kind: str) -> str:
        if operand.startswith(("0f", "0d")):
            return f"bits_as<{TYPES[kind]}>(0x{operand[2:]}{'U' if operand[1] == 'f' else 'ULL'})"
        if re.fullmatch(r"-?(\d+|0x\w+)U?", operand):
            return f"{TYPES[kind]}({int(operand.rstrip('U'), 0) % 2**64}ULL)"
        if operand in SPECIAL or operand in self.shared:
            return f"{TYPES[kind]}({SPECIAL.get(operand) or self.shared[operand]})"
        if operand.startswith("{"):
            low, high = (self.read(half, "b32") for half in split_operands(operand[1:-1]))
            return f"(uint64_t({high}) << 32 | {low})"
        if not operand.startswith("%") and not self.scoped(operand):
            return f"reinterpret_cast<uint64_t>({operand})"
        self.use(operand)
        return self.convert(name_of(operand), self.kind_of(operand), kind)

    @staticmethod
    def convert(value: str, source: str, target: str) -> str:
        """Keeps the bits, but for widening or cutting a whole number."""
        if TYPES[source] == TYPES[target]:
            return value
        return f"bits_as<{TYPES[target]}>({value})" if "f" in source + target else f"{TYPES[target]}({value})"

    def assign(self, operand: str, kind: str, value: str) -> str:
        if operand.startswith("{"):
            low, high = split_operands(operand[1:-1])
            return self.assign(low, "b32", value) + self.assign(high, "b32", f"{value} >> 32")
        self.use(operand)
        return f"{name_of(operand)} = {self.convert(f'{TYPES[kind]}({value})', kind, self.kind_of(operand))};"

    def translate(self, statement: str) -> None:
        if statement in ("{", "}"):
            self.scopes = [*self.scopes, {}] if statement == "{" else self.scopes[:-1]
            self.lines.append(statement)
        elif statement.endswith(":"):
            self.lines.append(name_of(statement))
            self.begin_block()
        elif statement.startswith("."):
            self.declare(statement)
        else:
            guard, opcode, rest = re.fullmatch(r"(?:@(\S+)\s+)?(\S+)\s*(.*)", statement, re.S).groups()
            parts = opcode.split(".")
            code = self.instruction(parts, split_operands(rest))
            self.count(parts)
            if guard:
                code = f"if ({'!' * guard.startswith('!')}{self.read(guard.lstrip('!'), 'pred')}) {{ {code} }}"
            self.lines.append(code)
            if guard and parts[0] in ("bra", "ret"):
                self.begin_block()

    def declare(self, statement: str) -> None:
        if self.scopes and (found := re.fullmatch(r"\.reg\s*\.(\w+)\s+([%\w, ]+)", statement)):
            for name in split_operands(found[2]):
                self.scopes[-1][name] = found[1]
                self.lines.append(f"{TYPES[found[1]]} {name_of(name)};")
        elif found := re.fullmatch(r"\.reg \.(\w+)\s+([%\w]+)(<\d+>)?", statement):
            self.kinds[found[2]] = found[1]
        elif found := re.fullmatch(
            r"\.(param|local|shared) (?:\.align \d+ )?\.(\w\d+)\s+(\w+)(?:\[(\d+)\])?", statement
        ):
            space, name, size = found[1], found[3], width(found[2]) * int(found[4] or 1)
            array = f"alignas(16) std::byte {name}[{size}];"
            if space == "shared":
                self.shared[name] = -(-self.shared_bytes // 16) * 16
                self.shared_bytes = self.shared[name] + size
            elif space == "local":
                self.head.append(f"{array} const Frame frame(thread, {name});")
            else:
                self.lines.append(array)
        elif not statement.startswith(".pragma"):
            raise ValueError(f"unknown directive: {statement}")

    def count(self, parts: list[str]) -> None:
        tally = self.blocks[-1]
        tally["all"] += 1
        if parts[0] not in ("ld", "st", "mov", "selp") and (floats := {"f32", "f64"} & set(parts)):
            tally[max(floats)] += 1
            tally["slow_" + max(floats)] += parts[0] in SLOW

    def instruction(self, parts: list[str], operands: list[str]) -> str:
        name, kind = parts[0], parts[-1]
        if name in ("ld", "st", "atom"):
            return self.access(parts, operands)
        if name == "prefetch" or parts[:2] == ["cp", "async"]:
            return self.prefetch(operands)
        if name in ("bra", "ret", "bar", "call"):
            return self.control(".".join(parts).removesuffix(".uni"), operands)
        if parts[:2] == ["shfl", "sync"]:
            return self.shuffle(parts[2], operands)
        if name in ("addc", "subc", "madc") or "cc" in parts:
            return self.with_carry(parts, operands)
        if name == "cvt":
            return self.assign(operands[0], parts[-2], self.conversion(parts, self.read(operands[1], kind)))
        if name == "setp" and len(parts) == 3:
            return self.assign(
                operands[0], "pred", self.comparison(parts[1], *(self.read(x, kind) for x in operands[1:]), kind)
            )
        formula = FORMULAS.get(".".join(parts[:-1]))
        if formula is None:
            raise ValueError(f"unknown instruction: {'.'.join(parts)}")
        kinds = {"selp": [kind, kind, "pred"], "shl": [kind, "u32"], "shr": [kind, "u32"]}.get(name, [kind] * 4)
        value = formula.format(*(self.read(source, own) for source, own in zip(operands[1:], kinds, strict=False)))
        kind = "u32" if name == "clz" else kind
        return self.assign(operands[0], f"{kind[0]}{16 * width(kind)}" if "wide" in parts else kind, value)

    def with_carry(self, parts: list[str], operands: list[str]) -> str:
        """Arithmetic on numbers of many words, which a sine of a large angle takes."""
        if parts[-1] != "u32":
            raise ValueError(f"unknown instruction: {'.'.join(parts)}")
        terms = [f"uint64_t({self.read(operand, 'u32')})" for operand in operands[1:]]
        if parts[0].startswith("mad"):
            terms[:2] = [f"({terms[0]} * {terms[1]} {'>> 32' if 'hi' in parts else '& 0xFFFFFFFF'})"]
        total = (" - " if parts[0].startswith("sub") else " + ").join(terms + ["thread.carry"] * parts[0].endswith("c"))
        carry = "thread.carry = total >> 32 & 1;" * ("cc" in parts)
        return f"{{ const uint64_t total = {total}; {carry} {self.assign(operands[0], 'u32', 'total')} }}"

    def shuffle(self, mode: str, operands: list[str]) -> str:
        sources = ", ".join(self.read(operand, "b32") for operand in operands[1:])
        value, _, flag = operands[0].partition("|")
        return (
            f"thread.begin_shuffle(Shuffle::{mode}, {sources}, {self.site()}); co_await std::suspend_always{{}};"
            + self.assign(value, "b32", "thread.shuffle.taken")
            + (self.assign(flag, "pred", "thread.shuffle.is_in_range") if flag else "")
        )

    @staticmethod
    def comparison(test: str, a: str, b: str, kind: str) -> str:
        if test in ("nan", "num"):
            return f"{'!' * (test == 'num')}std::isunordered({a}, {b})"
        if test.endswith("u"):
            return f"std::isunordered({a}, {b}) || {a} {COMPARISONS[test[:-1]]} {b}"
        return f"std::islessgreater({a}, {b})" if test == "ne" and "f" in kind else f"{a} {COMPARISONS[test]} {b}"

    @staticmethod
    def conversion(parts: list[str], value: str) -> str:
        steps = {"rn": "{}", "rzi": "std::trunc({})", "rni": "std::nearbyint({})", "rmi": "std::floor({})"}
        steps["sat"] = "min_(max_({}, 0.0F), 1.0F)"
        for mode in parts[1:-2]:
            value = steps[mode].format(value)
        return f"saturate<{TYPES[parts[-2]]}>({value})" if "f" in parts[-1] and "f" not in parts[-2] else value

    def control(self, opcode: str, operands: list[str]) -> str:
        if opcode == "bra":
            return f"goto {name_of(operands[0])};"
        if opcode == "call":
            callee = next(operand for operand in operands if not operand.startswith("("))
            arguments = [name for operand in operands if operand != callee for name in split_operands(operand[1:-1])]
            return f"{{ const Call call(thread, {self.site()}); {callee}({', '.join(['thread', *arguments])}); }}"
        # A warp's threads run one after another here, so its own barrier orders nothing: to share memory across
        # it is reported as a race.
        return {"ret": self.leave, "bar.sync": "co_await std::suspend_always{};", "bar.warp.sync": ";"}[opcode]

    def prefetch(self, operands: list[str]) -> str:
        """The product copies asynchronously only to fill the cache, so all that counts is a valid address."""
        places = [operand for operand in operands if operand.startswith("[")]
        if not places:
            return ";"
        return f"thread.require_global({self.address(places[-1])}, 4);"

    def address(self, place: str) -> str:
        base, _, offset = place[1:-1].partition("+")
        return f"{self.read(base, 'u64')} + {offset or 0}"

    def access(self, parts: list[str], operands: list[str]) -> str:
        name, kind = parts[0], parts[-1]
        modes = [part for part in parts[1:-1] if part not in ("nc", "v2", "v4")]
        space, *others = modes if modes and modes[0] in SPACES else ["generic", *modes]
        if others not in ([["add"], ["max"]] if name == "atom" else [[]]):
            raise ValueError(f"unknown instruction: {'.'.join(parts)}")
        place, values = (operands[0], operands[1]) if name == "st" else (operands[1], operands[0])
        items = split_operands(values.strip("{}"))
        address = self.address(place)
        if space != "param":
            size = len(items) * width(kind)
            address = f"thread.reach(Space::{space}, Use::{name}, {address}, {size}, {self.site()})"
        steps = [f"auto* cells = reinterpret_cast<{TYPES[kind]}*>({address});"]
        for index, item in enumerate(items):
            cell = f"cells[{index}]"
            if name == "atom":
                changed = FORMULAS[others[0]].format(cell, self.read(operands[2], kind))
                steps.append(self.assign(item, kind, f"std::exchange({cell}, {changed})"))
            else:
                steps.append(f"{cell} = {self.read(item, kind)};" if name == "st" else self.assign(item, kind, cell))
        return f"{{ {' '.join(steps)} }}"


def translate(ptx: str) -> str:
    ptx = re.sub(r"//.*", "", ptx)
    tables = {name: (size, cells) for name, size, cells in TABLE.findall(ptx)}
    # The other variables are ones that nothing reads. If something did, its translation would not compile.
    ptx = re.sub(r"^\.global .*;$", "", ptx, flags=re.M)
    # Nothing reads the shared memory that a prefetch copies to, so it needs no place.
    ptx = re.sub(
        r"\w*8prefetchEPKvE6copies", "0", re.sub(r"^.*\.shared .*8prefetchEPKvE6copies.*$", "", ptx, flags=re.M)
    )
    if unknown := re.search(r"^\s*\.(?!version|target|address_size).*", FUNCTION.sub("", ptx), re.M):
        raise ValueError(f"unknown directive: {unknown[0].strip()}")
    blocks: list[Counter[str]] = []
    code, kernels = [], []
    for role, result, name, parameters, body in FUNCTION.findall(ptx):
        names = re.findall(r"\.param[^,)]*?(\w+)(?:\[(\d+)\])?\s*(?:[,)]|$)", result + parameters.strip())
        function = Function(body, blocks) if body else None
        returns = "Coroutine" if function and function.has_barrier else "void"
        signature = f"{returns} {name}({', '.join(['Thread& thread', *(f'std::byte* {own}' for own, _ in names)])})"
        code.append(
            f"{signature} {{\nuint32_t* visits = thread.visits;\n{function.text()}\n}}" if function else signature + ";"
        )
        if role == "entry" and function:
            ((_, size),) = names  # a kernel takes one struct
            kernels.append(f'{{"{name}", {name}, {size}, {function.shared_bytes}, blocks, tables}}')
        elif function and (function.has_barrier or function.shared):
            raise ValueError(f"{name} is no kernel, and has a barrier or shared memory")
    table = ",".join(f"{{{t['all']},{t['f32']},{t['f64']},{t['slow_f32']},{t['slow_f64']}}}" for t in blocks)
    spans = ", ".join(f"std::as_bytes(std::span({name}))" for name in tables)
    return "\n".join(
        [
            '#include "ptx.hpp"\nnamespace emulator {\nnamespace {',
            *(f"alignas(16) const uint8_t {name}[{size}]{cells};" for name, (size, cells) in tables.items()),
            f"const std::span<const std::byte> tables[]{{{{}}, {spans}}};",
            *code,
            f"const Instructions blocks[]{{{table}}};",
            *(f"const bool added_{index} = add_kernel({kernel});" for index, kernel in enumerate(kernels)),
            "}\n}\n",
        ]
    )


if __name__ == "__main__":
    Path(sys.argv[2]).write_text(translate(Path(sys.argv[1]).read_text()))
