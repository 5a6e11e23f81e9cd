"""licences.py TARGET PACKAGE...

Prints our licence, the credits, and the licence of every crate that is built into those packages.
"""

import json
import re
import subprocess
import sys
from collections import defaultdict
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
LICENCE_FILE = re.compile("licen[cs]e|copying|copyright|notice|^ofl|^ufl", re.IGNORECASE)
# Where crates keep the terms of what they bundle: fonts, and libdbus.
FOLDERS = (".", "fonts", "vendor/dbus")
FEATURES = {"tdc-python": "tdc-python/extension"}
PREFACE = """\
This also holds Rust's standard library (MIT) and the crates below. The source of each,
unchanged, is published under its name and version in Rust's package registry."""


def cargo(*words: str) -> str:
    return subprocess.check_output(["cargo", *words, "--locked"], cwd=ROOT, text=True)


def main() -> None:
    target, *packages = sys.argv[1:]
    edges = ("--edges", "normal,no-proc-macro", "--prefix", "none")
    chosen = [f"--package={name}" for name in packages]
    features = [f"--features={FEATURES[name]}" for name in packages if name in FEATURES]
    tree = cargo("tree", *chosen, *features, "--target", target, *edges)
    used = set(re.findall(r"^(\S+) v(\S+)", tree, re.MULTILINE))
    metadata = json.loads(
        cargo("metadata", "--format-version", "1", *features, "--filter-platform", target)
    )
    crates = [it for it in metadata["packages"] if (it["name"], it["version"]) in used]

    model = (ROOT / "docs/model.md").read_text()
    credits = model[model.index("## Data") :].split("\n## ")[0].removeprefix("## Data")
    print((ROOT / "LICENSE").read_text(), (ROOT / "assets/README.md").read_text(), sep="\n")
    print(f"The network was trained on these recordings.{credits}\n{PREFACE}\n")
    holders: dict[str, list[str]] = defaultdict(list)
    for crate in filter(lambda it: it["source"], crates):
        name, top = f"{crate['name']} {crate['version']}", Path(crate["manifest_path"]).parent
        print(f"{name}: {crate['license'] or 'see below'}  {crate['repository'] or ''}")
        for file in sorted(file for folder in FOLDERS for file in top.glob(f"{folder}/*")):
            if file.is_file() and LICENCE_FILE.search(file.name):
                holders[file.read_text(errors="replace").strip()].append(name)
    for text, names in holders.items():
        print(f"\n{'=' * 78}\n{', '.join(names)}\n\n{text}")


if __name__ == "__main__":
    main()
