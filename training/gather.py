"""Gathers the corpus that the built-in network was trained on, as 16 kHz FLAC files.

REPOS holds a clone of each repository in SOURCES, in a folder named owner+name. The rest comes
from Debian's packages. docs/model.md credits each source and gives its licence.
"""

import argparse
import io
import re
import shlex
import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import soundfile

from corpus import decode
from hearing import RATE, Floats

SOURCES = {
    "libri": ("zhangrui0712/Voice-Age", "c13f8440"),
    "orders": ("Picovoice/speech-to-intent-benchmark", "47b1ca63"),
    "esc10": ("karolpiczak/ESC-10", "553c8f17"),
    "esc50": ("caitlinnguyen0/ESC-50", "7085beb7"),
    "moodist": ("remvze/moodist", "983f7412"),
}
TONGUES = ("en", "es", "fr", "it", "ru")
PACKAGES = [f"asterisk-core-sounds-{tongue}-g722" for tongue in TONGUES] + ["sonic-pi-samples"]
# These ESC-50 classes are in ESC-10, whose folds 4 and 5 are kept for scoring.
ESC10_CLASSES = {0, 1, 10, 11, 12, 20, 21, 38, 40, 41}
LAUGHTER = 26
# The orders have some fifty speakers, so they are given the weight of several files.
ORDER_FILES = 8
LONGEST_NOISE = 90 * RATE
LONGEST_DRUM = 2 * RATE


class Repository:
    def __init__(self, repos: Path, source: str) -> None:
        name, self.commit = SOURCES[source]
        self.folder = repos / name.replace("/", "+")

    def git(self, *words: str) -> bytes:
        return subprocess.run(
            ["git", "-C", self.folder, *words], capture_output=True, check=False
        ).stdout

    def paths(self, pattern: str) -> list[str]:
        listing = self.git("ls-tree", "-rz", "--name-only", self.commit).decode()
        if not listing:
            raise SystemExit(f"{self.folder} is not a clone that holds commit {self.commit}")
        return [path for path in listing.split("\0") if re.search(pattern, path)]

    def sound(self, path: str) -> Floats:
        """Empty if the clone lacks the file, as a partial one may."""
        data = self.git("show", f"{self.commit}:{path}")
        return decode(io.BytesIO(data)) if data else np.zeros(0, "f4")


def free_clips(esc50: Repository) -> list[tuple[str, int]]:
    """The path and class of each ESC-50 clip whose own licence is CC0 or CC BY."""
    licences = esc50.git("show", f"{esc50.commit}:LICENSE").decode()
    free = set(re.findall(r"\[(\d-\d+-\w)\.ogg\].*\[CC(?:0|-BY)\]", licences))
    names = {path: Path(path).stem.rsplit("-", 1) for path in esc50.paths(r"^audio/.*\.wav$")}
    return [(path, int(kind)) for path, (clip, kind) in names.items() if clip in free]


def levelled(takes: list[Floats]) -> Floats:
    return np.concatenate([x / (x.std() + 1e-5) for x in takes if len(x)])


def voices(repos: Path, packages: Path) -> Iterator[tuple[str, Floats]]:
    libri, orders, esc50 = (Repository(repos, name) for name in ("libri", "orders", "esc50"))
    takes = libri.paths(r"\.flac$")
    for reader in sorted({path.split("/")[2] for path in takes}):
        own = [libri.sound(path) for path in takes if path.split("/")[2] == reader]
        yield f"libri-{reader}", levelled(own)
    takes = orders.paths(r"speech/clean.*\.wav$")
    for part in range(ORDER_FILES):
        yield f"orders-{part}", levelled([orders.sound(path) for path in takes[part::ORDER_FILES]])
    laughs = [path for path, kind in free_clips(esc50) if kind == LAUGHTER]
    yield "laughter", levelled([np.trim_zeros(esc50.sound(path)) for path in laughs])
    for voice in sorted((packages / "usr/share/asterisk/sounds").glob("*_*_*")):
        files = sorted(voice.rglob("*.g722"))
        words = [p for p in files if not re.search("beep|tone|silence|monkey", str(p))]
        command = shlex.split("ffmpeg -v error -f g722 -i - -f f32le -")
        coded = b"".join(path.read_bytes() for path in words)
        done = subprocess.run(command, input=coded, capture_output=True, check=True)
        yield f"prompts-{voice.name}", np.frombuffer(done.stdout, "<f4")


def noises(repos: Path, packages: Path) -> Iterator[tuple[str, Floats]]:
    esc10, esc50, moodist = (Repository(repos, name) for name in ("esc10", "esc50", "moodist"))
    for path in esc10.paths(r"/[123]-.*\.ogg$"):
        yield f"events/{Path(path).stem}", esc10.sound(path)
    for path, kind in free_clips(esc50):
        if kind not in ESC10_CLASSES | {LAUGHTER}:
            yield f"events/{Path(path).stem}", esc50.sound(path)
    for path in moodist.paths(r"sounds/.*/.*\.mp3$"):
        yield f"places/{Path(path).stem}", moodist.sound(path)
    yield "places/kitchen", Repository(repos, "orders").sound("data/noise/kitchen.wav")
    for file in sorted(packages.glob("usr/share/sonic-pi/samples/*.flac")):
        if len(x := decode(file)) < LONGEST_DRUM:
            yield f"drums/{file.stem}", x


def save(path: Path, x: Floats) -> None:
    if x.any():
        path.parent.mkdir(parents=True, exist_ok=True)
        soundfile.write(path, x * 0.9 / np.abs(x).max(), RATE)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("repos", type=Path)
    parser.add_argument("out", type=Path, help="gets speech/ and noise/")
    parser.add_argument(
        "--cleaner",
        default="tdc-live clean --estimator tracker --mu 0.7",
        help="takes the recordings' own hiss out of the speech, so that it is not the target",
    )
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        work = Path(name)
        subprocess.run(["apt-get", "download", "-qq", *PACKAGES], cwd=work, check=True)
        for package in work.glob("*.deb"):
            subprocess.run(["dpkg", "-x", package, work], check=True)
        for stem, x in noises(args.repos, work):
            save(args.out / "noise" / f"{stem}.flac", np.trim_zeros(x[:LONGEST_NOISE]))
        for stem, x in voices(args.repos, work):
            save(work / "raw" / f"{stem}.flac", x)
        files = sorted(map(str, (work / "raw").iterdir()))
        command = [*shlex.split(args.cleaner), *files, "--out-dir", str(args.out / "speech")]
        subprocess.run(command, check=True)


if __name__ == "__main__":
    main()
