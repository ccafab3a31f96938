"""A kernel of a PTX module as a C++ function."""

import re
from dataclasses import dataclass

from tests.hostgpu.instructions import Instruction, identifier

VARIABLE = re.compile(
    r"\.(shared|global|const|local|param)\s+(?:\.align \d+\s+)?\.[a-z](\d+)\s+([\w$]+)(\[\d*\])?(?:\s*=\s*(.*))?",
    re.DOTALL,
)
MODULE_VARIABLE = re.compile(r"^(?:\.(?:extern|visible|weak) )?(\.(?:shared|global|const)\s[^;]*);", re.MULTILINE)
TOKEN = re.compile(r"\s*(?:(?P<brace>[{}])|(?P<label>[\w$]+):(?!:)|(?P<statement>[^;]+);)")
# Shared memory whose size is given at the launch lies after all that a kernel may declare.
STATIC_SHARED = 48 * 1024


@dataclass
class Translation:
    source: str = ""
    shared_bytes: int = 0
    synchronises: bool = False

    def declare(self, text):
        space, bits, name, brackets, initial = VARIABLE.match(text).groups()
        count, name = int((brackets or "").strip("[]") or 1), identifier(name)
        if space != "shared":
            storage = "static " * (space in ("global", "const"))
            value = f" = {{{initial.strip('{}')}}}" if initial else ""
            return f"alignas(16) {storage}u{bits} store_{name}[{count}]{value};\n#define {name} ((u64)store_{name})"
        offset = STATIC_SHARED if brackets == "[]" else self.shared_bytes
        self.shared_bytes += 0 if brackets == "[]" else -(-count * int(bits) // 128) * 16
        return f"#define {name} {offset}ull"

    def translate(self, statement):
        if statement.startswith(".pragma"):
            return ""
        if statement.startswith(".reg"):
            return f"u64 {', '.join(registers(statement))};"
        if statement.startswith("."):
            return self.declare(statement)
        guard, rest = re.fullmatch(r"(?:@(\S+) )?(.*)", statement).groups()
        instruction = Instruction.parse(rest)
        self.synchronises |= instruction.synchronises
        condition = f"if ({'!' * guard.startswith('!')}{identifier(guard.lstrip('!'))}) " if guard else ""
        return f"instructions++; {condition}{{ {'doubles++; ' * instruction.is_double}{instruction.statement()} }}"


def registers(declaration):
    for name in re.sub(r"^\.reg\s*\.\w+", "", declaration).split(","):
        stem, count = re.fullmatch(r"(.*?)(?:<(\d+)>)?", name.strip()).groups()
        yield from (identifier(f"{stem}{index}") for index in range(int(count))) if count else [identifier(stem)]


def translate(module, entry):
    module = re.sub(r"//.*|^\s*\.(?:loc|file)\s.*", "", module, flags=re.MULTILINE)
    header = re.search(rf"\.entry {re.escape(entry)}\s*\(([^)]*)\)[^{{]*", module)
    result = Translation()
    lines = [result.declare(text) for text in MODULE_VARIABLE.findall(module)]
    lines.append('extern "C" void kernel(void** arguments) { u64 instructions = 0, doubles = 0;')
    for index, parameter in enumerate(header[1].split(",")):
        lines.append(f"u64 {identifier(parameter.split()[-1].partition('[')[0])} = (u64)arguments[{index}];")
    depth = 0
    for token in TOKEN.finditer(module, header.end()):
        if token["statement"]:
            lines.append(result.translate(" ".join(token["statement"].split())))
            continue
        lines.append(token["brace"] or f"{identifier(token['label'])}:;")
        depth += {"{": 1, "}": -1}.get(token["brace"], 0)
        if not depth:
            break
    lines.append("done: gpu.counts[INSTRUCTIONS] += instructions, gpu.counts[DOUBLES] += doubles; }")
    result.source = "\n".join(lines)
    return result
