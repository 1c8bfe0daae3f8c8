"""Translate preprocessed CUDA to C++ where macros cannot, preserving line numbers."""

import re

DYNAMIC_SHARED = re.compile(
    r"\b(?:extern\s+__shared__|__shared__\s+extern)\b([^;]*?)\b(\w+)\s*\[\s*\]\s*;"
)
ALIGNMENT = re.compile(r"\b(?:__align__|alignas)\s*\((?:[^()]|\([^()]*\))*\)")
STATIC_SHARED = re.compile(r"\bstatic(\s+)__shared__\b|\b__shared__(\s+)static\b")
KERNEL_HEAD = re.compile(r"\b__global__\b[^{;]*\{")
LAUNCH_BOUNDS = re.compile(r"__launch_bounds__\s*\(((?:[^()]|\((?:[^()]|\([^()]*\))*\))*)\)")
BRACE_OR_LITERAL = re.compile(r"""[{}]|"(?:\\.|[^"\\\n])*"|'(?:\\.|[^'\\\n])'""")


def translate(source: str) -> str:
    source = DYNAMIC_SHARED.sub(point_at_dynamic_shared, source)
    # Our __shared__ already says static.
    source = STATIC_SHARED.sub(r"\1\2__shared__", source)
    for head in reversed(list(KERNEL_HEAD.finditer(source))):
        end = end_of_body(source, head.end())
        source = source[:end] + signature_definition(head[0]) + source[end:]
    return source


def point_at_dynamic_shared(declaration: re.Match[str]) -> str:
    element = " ".join(ALIGNMENT.sub("", declaration[1]).split())
    pointer = f"reinterpret_cast<{element}*>(emulator::dynamic_shared)"
    return f"static auto* const {declaration[2]} = {pointer};" + "\n" * declaration[0].count("\n")


def end_of_body(source: str, start: int) -> int:
    depth = 1
    for token in BRACE_OR_LITERAL.finditer(source, start):
        depth += (token[0] == "{") - (token[0] == "}")
        if depth == 0:
            return token.end()
    return len(source)


def signature_definition(head: str) -> str:
    """Return the definition that exports a kernel. It goes after the kernel, in its scope."""
    name = re.findall(r"(\w+)\s*\(", LAUNCH_BOUNDS.sub("", head))[0]
    arguments = " ".join(", ".join([name, *LAUNCH_BOUNDS.findall(head)]).split())
    return (
        f' extern "C" const emulator::Signature signature_of_{name}'
        f" = emulator::describe<{name}>({arguments});"
    )
