"""Fails if a Rust module imports one that imports it back, however far round.

The compiler keeps the crates apart, but allows any circle within one. A parent counts as importing
its children. Between siblings, all that lies under each counts as one.
"""

import re
import sys
from collections import defaultdict
from collections.abc import Iterator
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

Module = tuple[str, ...]

ROOT = Path(__file__).resolve().parent.parent
TESTS = {"tests", "simulation"}


def modules(top: Path) -> dict[Module, str]:
    """The code of each module of a crate, less its tests and comments."""
    found = {}
    for path in top.parent.rglob("*.rs"):
        name = () if path == top else path.relative_to(top.parent).with_suffix("").parts
        if name[:1] != ("bin",) and not TESTS & set(name):
            code = re.split(r"#\[cfg\(test\)\]\s*mod tests \{", path.read_text())[0]
            found[name] = re.sub("//.*", "", code)
    return found


def paths(name: Module, code: str) -> Iterator[Module]:
    """What it names through `crate::` and `super::`."""
    for start, rest, group in re.findall(r"\b(crate|super)::((?:\w+::)*)(\w+|\{[^;]*\})", code):
        base = () if start == "crate" else name[:-1]
        for last in re.findall(r"[\w:]+", group):
            yield base + tuple((rest + last).split("::"))


def circle(top: Path) -> list[str] | None:
    known = modules(top)
    imports: dict[Module, set[Module]] = defaultdict(set)
    for name, code in known.items():
        if name:
            imports[name[:-1]].add(name)
        for path in paths(name, code):
            target = max((it for it in known if path[: len(it)] == it), key=len)
            shared = next((i for i, (a, b) in enumerate(zip(name, target)) if a != b), None)
            if shared is not None:
                imports[name[: shared + 1]].add(target[: shared + 1])
            elif target != name:
                imports[name].add(target)
    try:
        TopologicalSorter(imports).prepare()
    except CycleError as error:
        return ["::".join(name) or "crate" for name in error.args[1]]
    return None


def main() -> None:
    for top in [
        *ROOT.glob("src/bin/*/main.rs"),
        ROOT / "src/lib.rs",
        *ROOT.glob("crates/*/src/lib.rs"),
    ]:
        if found := circle(top):
            sys.exit(f"{top.relative_to(ROOT)} has an import circle: {' <- '.join(found)}")


if __name__ == "__main__":
    main()
