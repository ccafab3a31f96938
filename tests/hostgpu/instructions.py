"""One PTX instruction as a C++ statement. What is not known here raises, so nothing is skipped unnoticed."""

import re
from dataclasses import dataclass

# In these, a, b, c and d are the source operands, viewed as the instruction's type T; N is its width.
FOR_INTEGERS = {
    "add": "a + b",
    "sub": "a - b",
    "mul.lo": "(u64)a * b",
    "mad.lo": "(u64)a * b + c",
    "mul.hi": "(Wide)a * b >> N",
    "mad.hi": "((Wide)a * b >> N) + c",
    "div": "b ? a / b : -1",
    "rem": "b ? a % b : -1",
    "min": "a < b ? a : b",
    "max": "a > b ? a : b",
    "neg": "-a",
    "abs": "a < 0 ? -a : a",
    "and": "a & b",
    "or": "a | b",
    "xor": "a ^ b",
    "not": "N == 1 ? !a : ~a",
    "mov": "a",
    "shl": "shift_left(a, b)",
    "shr": "shift_right(a, b)",
    "shf.l.wrap": "((u64)b << 32 | a) << c % 32 >> 32",
    "shf.r.wrap": "((u64)b << 32 | a) >> c % 32",
    "shf.l.clamp": "((u64)b << 32 | a) << (c < 32 ? c : 32) >> 32",
    "shf.r.clamp": "((u64)b << 32 | a) >> (c < 32 ? c : 32)",
    "bfe": "extract_bits(a, b, c)",
    "bfi": "insert_bits(a, b, c, d)",
    "brev": "reversed_bits(a)",
    "bfind.shiftamt": "a ? __builtin_clzll(a) - (64 - N) : -1",
    "bfind": "a ? 63 - __builtin_clzll(a) : -1",
    "prmt": "permute_bytes(a, b, c)",
    "popc": "__builtin_popcountll(a)",
    "clz": "a ? __builtin_clzll(a) - (64 - N) : N",
    "cvta.shared": "a + gpu.shared",
    "cvta.to.shared": "a - gpu.shared",
    **dict.fromkeys(("cvta.global", "cvta.to.global", "cvta.local", "cvta.to.local", "cvta.const"), "a"),
}
FOR_FLOATS = {
    **{name: f"a {sign} b" for name, sign in (("add", "+"), ("sub", "-"), ("mul", "*"), ("div", "/"))},
    **{f"{name}.rn": f"rounded(a {sign} b)" for name, sign in (("add", "+"), ("sub", "-"), ("mul", "*"), ("div", "/"))},
    **{name: f"f{name}(a, b)" for name in ("min", "max")},
    **{name: f"{name}(a)" for name in ("sin", "cos", "sqrt")},
    "fma.rn": "fma(a, b, c)",
    "fma.rm": "fma_downward(a, b, c)",
    "sqrt.rn": "sqrt(a)",
    "rsqrt": "1 / sqrt(a)",
    "rcp": "1 / a",
    "rcp.rn": "1 / a",
    "ex2": "exp2(a)",
    "lg2": "log2(a)",
    "abs": "fabs(a)",
    "neg": "-a",
    "mov": "a",
    "copysign": "copysign(b, a)",
}
# Between an old value a and a new one b.
JOINS = {
    "exch": "b",
    "cas": "a == b ? c : a",
    **{name: FOR_INTEGERS[name] for name in ("add", "min", "max", "and", "or", "xor")},
}
COMPARISONS = {
    "eq": "==",
    "ne": "!=",
    "lt": "<",
    "le": "<=",
    "gt": ">",
    "ge": ">=",
    "lo": "<",
    "ls": "<=",
    "hi": ">",
    "hs": ">=",
}
ROUNDINGS = {"rni": "rint", "rzi": "trunc", "rmi": "floor", "rpi": "ceil"}
SHUFFLED_FROM = {
    "up": "(int)gpu.laneid - b",
    "down": "gpu.laneid + b",
    "bfly": "gpu.laneid ^ b",
    "idx": "(gpu.laneid & c >> 8) | (b & ~(c >> 8))",
}
LANE_MASKS = {
    "lt": "(1u << gpu.laneid) - 1",
    "le": "(2u << gpu.laneid) - 1",
    "gt": "-(2u << gpu.laneid)",
    "ge": "-(1u << gpu.laneid)",
}
# The host computes these exactly, where a GPU may be an ulp or two off.
IGNORED = {"ftz", "approx", "full", "sync", "uni", "volatile", "nc", "relaxed", "gpu", "sys", "aligned"}


def identifier(name):
    return "r_" + re.sub(r"\W", "_", name)


def value(operand):
    """Its 64 bits."""
    if operand.startswith("!"):
        return f"!{value(operand[1:])}"
    if special := re.fullmatch(r"%(n?tid|n?ctaid)\.([xyz])", operand):
        return f"gpu.{special[1]}[{'xyz'.index(special[2])}]"
    if operand.startswith("%lanemask_"):
        return f"({LANE_MASKS[operand[-2:]]})"
    if re.fullmatch(r"0[fd][0-9a-f]{8,}", operand, re.IGNORECASE):
        return f"0x{operand[2:]}ull"
    if re.match(r"-?\d", operand):
        return f"{operand.rstrip('U')}ull"
    if "+" in operand:
        return f"({' + '.join(map(value, operand.split('+')))})"
    return {"%laneid": "gpu.laneid", "WARP_SZ": "32"}.get(operand) or identifier(operand)


def members(operand):
    return [part.strip() for part in operand.strip("{}").split(",")]


def assign(register, kind, expression):
    return "" if register == "_" else f"{identifier(register)} = bits_of(({kind})({expression}));"


@dataclass
class Instruction:
    words: list[str]
    types: list[str]
    operands: list[str]

    @classmethod
    def parse(cls, text):
        opcode, _, rest = text.partition(" ")
        parts = [part for part in opcode.split(".") if part not in IGNORED]
        types = [part for part in parts if re.fullmatch(r"[usbf](8|16|32|64)|pred", part)]
        operands = [part.strip() for part in re.findall(r"\s*(\{[^}]*\}|[^,]+)", rest)]
        return cls([part for part in parts if part not in types], [re.sub("^b", "u", kind) for kind in types], operands)

    @property
    def kind(self):
        return self.types[-1]

    @property
    def width(self):
        return 1 if self.kind == "pred" else int(self.kind[1:])

    @property
    def is_double(self):
        return "f64" in self.types and self.words[0] not in ("ld", "st", "mov", "selp")

    @property
    def synchronises(self):
        return self.words[0] in ("bar", "barrier", "shfl", "vote", "redux")

    def statement(self):
        return f"{{ {getattr(self, f'_{self.words[0]}', self._tabled)()} }}"

    def _sources(self, operands=None, names="abcd"):
        pairs = zip(names, self.operands[1:] if operands is None else operands, strict=False)
        return "".join(f"{self.kind} {name} = as<{self.kind}>({value(operand)}); " for name, operand in pairs)

    def _tabled(self):
        name, target, wide = ".".join(self.words), self.operands[0], f"{self.kind[0]}{2 * self.width}"
        if name in ("mul.wide", "mad.wide"):
            addend = "".join(f" + as<{wide}>({value(operand)})" for operand in self.operands[3:])
            return self._sources(names="ab") + assign(target, wide, f"({wide})a * b{addend}")
        expression = (FOR_FLOATS if self.kind.startswith("f") else FOR_INTEGERS)[name]
        return self._sources() + assign(
            target, self.kind, re.sub(r"\bN\b", str(self.width), expression).replace("Wide", wide)
        )

    def _mov(self):
        targets, sources = members(self.operands[0]), members(self.operands[1])
        if len(targets) == len(sources):
            return self._tabled()
        part = self.width // max(len(targets), len(sources))
        whole = " | ".join(
            f"(u64)(u{part if len(sources) > 1 else 64}){value(each)} << {part * i}" for i, each in enumerate(sources)
        )
        kind = f"u{part}" if len(targets) > 1 else self.kind
        return f"u64 whole = {whole};" + "".join(
            assign(each, kind, f"whole >> {part * i}") for i, each in enumerate(targets)
        )

    def _selp(self):
        target, chosen, other, condition = self.operands
        return f"{identifier(target)} = {value(condition)} ? {value(chosen)} : {value(other)};"

    def _setp(self):
        (_, test), unordered = self.words, "(a != a || b != b)"
        expression = {"nan": unordered, "num": f"!{unordered}"}.get(test)
        if expression is None:
            expression = f"{unordered} ? {int(len(test) == 3)} : a {COMPARISONS[test[:2]]} b"
        return self._sources() + assign(self.operands[0], "pred", expression)

    def _cvt(self):
        (target, source), expression = self.types, "a"
        for word in self.words[1:]:
            expression = {"rn": "{}", "sat": "fmin(fmax({}, 0), 1)"}.get(word, f"{ROUNDINGS.get(word)}({{}})").format(
                expression
            )
            assert word in ROUNDINGS or word == "rn" or (word, target[0]) == ("sat", "f"), self
        if source.startswith("f") and not target.startswith("f"):
            expression = f"saturated<{target}>({expression})"
        return self._sources() + assign(self.operands[0], target, expression)

    def _pointer(self, operand, kind, count, writes):
        address = value(operand.strip("[]"))
        if "shared" in self.words:
            address = f"gpu.shared + (u32){address}"
        elif not {"param", "local", "const"} & set(self.words):
            address = f"counted({address}, {int(writes)})"
        return f"{kind}* at = " + (
            f"({kind}*){address};" if "param" in self.words else f"aligned<{kind}>({address}, {count});"
        )

    def _ld(self):
        targets, kind = members(self.operands[0]), self.kind.replace("f", "u")
        loads = (assign(target, kind, f"at[{index}]") for index, target in enumerate(targets))
        return self._pointer(self.operands[1], kind, len(targets), writes=False) + "".join(loads)

    def _st(self):
        sources = members(self.operands[1])
        stores = (f"at[{index}] = {value(source)};" for index, source in enumerate(sources))
        return self._pointer(self.operands[0], f"u{self.width}", len(sources), writes=True) + "".join(stores)

    def _atom(self):
        target, address, *sources = self.operands
        pointer, result = self._pointer(address, self.kind, 1, writes=True), assign(target, self.kind, "a")
        return f"{pointer}{self._sources(sources, 'bc')}{self.kind} a = *at; *at = {JOINS[self.words[-1]]}; {result}"

    def _red(self):
        return Instruction(self.words, self.types, ["_", *self.operands])._atom()

    def _shfl(self):
        (target, *valid), mode = self.operands[0].split("|"), self.words[1]
        call = f"shuffle(a, {SHUFFLED_FROM[mode]}, {int(mode == 'up')}, c, d, valid)"
        flags = "".join(assign(each, "pred", "valid") for each in valid)
        return f"{self._sources()}u64 valid; b &= 31; {assign(target, 'u32', call)}{flags}"

    def _redux(self):
        target, source, mask = self.operands
        join = f"[]({self.kind} a, {self.kind} b) {{ return {JOINS[self.words[1]]}; }}"
        return assign(target, self.kind, f"over_warp<{self.kind}>({value(source)}, {value(mask)}, {join})")

    def _vote(self):
        target, source, mask = self.operands
        ballot = (
            f"over_warp<u32>((u32){value(source)} << gpu.laneid, {value(mask)}, [](u32 a, u32 b) {{ return a | b; }})"
        )
        return assign(target, self.kind, f"{ballot} == (u32){value(mask)}" if self.words[1] == "all" else ballot)

    def _bar(self):
        assert "red" not in self.words, self
        return f"meet_in_warp(0, {value(self.operands[0])});" if "warp" in self.words else "wait_for_block();"

    _barrier = _bar

    def _bra(self):
        return f"goto {identifier(self.operands[0])};"

    def _ret(self):
        return "goto done;"

    _exit = _ret

    def _trap(self):
        return "trap();"

    def _call(self):
        assert re.search("assert|printf", str(self.operands)), self
        return "trap();"

    def _membar(self):
        return ""

    _fence = _membar
