"""Gathers the corpus that the built-in model was trained on, as FLAC files.

REPOS holds a clone of each repository that sources.py lists, in a folder named owner+name.
Debian's packages are downloaded into it.
"""

import argparse
import csv
import io
import re
import shlex
import subprocess
import tempfile
import zlib
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import soundfile
from scipy.io import loadmat
from scipy.signal import resample_poly

from corpus import FULL_RATE
from hearing import RATE, Floats
from sources import Packages, Repository

# Which files of a source, into how many they are joined, and at which rate. A source with many
# speakers is given the weight of several files.
SPEECH = {
    "readers": (r"librispeech_.*\.flac$", 24, RATE),
    "orders": (r"speech/clean.*\.wav$", 8, RATE),
    "learners": (r"^WAVE/.*\.WAV$", 6, RATE),
    "english": (r"^data/.*\.wav$", 1, FULL_RATE),
    "german": (r"^verified/.*\.flac$", 1, FULL_RATE),
    "dutch": (r"^verified/.*\.flac$", 1, FULL_RATE),
    "flemish": (r"^wavs/.*\.wav$", 2, RATE),
    "singer": (r"\.wav$", 1, FULL_RATE),
}
# A recording's own noise must not be the target. The learners have more than hiss behind them.
CLEANERS = {
    "quiet": "--estimator tracker --mu 0.7",
    "noisy": "--estimator learned --mu 0.7 --quality high --gate off",
}
# These ESC-50 classes are in ESC-10, whose folds 4 and 5 are kept for scoring.
ESC10_CLASSES = {0, 1, 10, 11, 12, 20, 21, 38, 40, 41}
LAUGHTER = 26
# The ESC-50 classes of animals that have a pitch, and are not in ESC-10.
ANIMALS = {2, 3, 5, 6, 8, 9}
# Rooms/Residential is kept for scoring.
ROOMS = r"^(Rooms/(Commercial|Historical|Public)|Synthesized/Rooms|Enclosed Spaces/Auto).*\.wav$"
VOCAL = r"(?i)voi[cx]|vocal|sing|spe[ae]|talk|laugh|whisp|scream|yell|shout|chant|choir|mouth|hum"
VOCAL += r"|say|word|breath|throat|male|girl|boy"
OBJECT_FILES = 96
LONGEST_NOISE, LONGEST_OBJECT, LONGEST_DRUM = (n * FULL_RATE for n in (90, 8, 2))
CRIES = r"^berklee/(laughter|man_yelling|rebel_yell|scream)[_0-9]*\.mp3$"
SCREAMS = r"/ferals/.*scream.*\.ogg$"
HAND_DRUMS = r"^berklee/(conga|hand_drum|tabla|drum_low|war_drum)_[0-9]*\.mp3$"
LOOPS = ("amen_full", "breakbeat", "compus", "garzul", "mika", "perc1", "perc2", "safari", "tabla")
# Common Voice: a clip is a target only if its loud frames are this far over its quiet ones.
LEAST_RANGE_DB = 46
MOST_CLIPS = 8
# About one in so many readers, noises and rooms is held out for validation.
HELD_OUT = 10

Recording = tuple[str, Floats, int]


def free_clips(esc50: Repository) -> list[tuple[str, int]]:
    """The path and class of each ESC-50 clip whose own licence is CC0 or CC BY."""
    licences = esc50.file("LICENSE").decode()
    free = set(re.findall(r"\[(\d-\d+-\w)\.ogg\].*\[CC(?:0|-BY)\]", licences))
    names = {path: Path(path).stem.rsplit("-", 1) for path in esc50.paths(r"^audio/.*\.wav$")}
    return [(path, int(kind)) for path, (clip, kind) in names.items() if clip in free]


def levelled(takes: list[Floats]) -> Floats:
    return np.concatenate([x / (x.std() + 1e-5) for x in takes if len(x)])


def speech(repos: Path, packages: Packages) -> Iterator[Recording]:
    libri = Repository(repos, "libri")
    takes = libri.paths(r"\.flac$")
    for reader in sorted({path.split("/")[2] for path in takes}):
        own = [libri.sound(path, RATE) for path in takes if path.split("/")[2] == reader]
        yield f"speech/libri-{reader}", levelled(own), RATE
    for source, (pattern, files, rate) in SPEECH.items():
        repository = Repository(repos, source)
        for part, paths in enumerate(np.array_split(repository.paths(pattern), files)):
            x = levelled([repository.sound(path, rate) for path in paths])
            yield f"speech/{source}-{part}", x, rate
    for voice in sorted((packages.share / "asterisk/sounds").glob("*_*_*")):
        words = [p for p in sorted(voice.rglob("*.g722")) if not is_signal(p)]
        command = shlex.split("ffmpeg -v error -f g722 -i - -f f32le -")
        coded = b"".join(path.read_bytes() for path in words)
        done = subprocess.run(command, input=coded, capture_output=True, check=True)
        yield f"speech/prompts-{voice.name}", np.frombuffer(done.stdout, "<f4"), RATE


def is_signal(prompt: Path) -> bool:
    return bool(re.search("beep|tone|silence|monkey", str(prompt)))


def noises(repos: Path, packages: Packages) -> Iterator[tuple[str, Floats]]:
    names = ("esc10", "esc50", "moodist", "orders", "objects")
    esc10, esc50, moodist, orders, objects = (Repository(repos, name) for name in names)
    for path in esc10.paths(r"/[123]-.*\.ogg$"):
        yield f"events/{Path(path).stem}", esc10.sound(path, FULL_RATE)
    for path, kind in free_clips(esc50):
        if kind not in ESC10_CLASSES | {LAUGHTER}:
            yield f"events/{Path(path).stem}", esc50.sound(path, FULL_RATE)
    for path in moodist.paths(r"sounds/.*/.*\.mp3$"):
        yield f"places/{Path(path).stem}", moodist.sound(path, FULL_RATE)
    yield "places/kitchen", orders.sound("data/noise/kitchen.wav", FULL_RATE)
    wanted = [p for p in objects.paths(r"^berklee/.*\.mp3$") if not re.search(VOCAL, Path(p).stem)]
    for part, paths in enumerate(np.array_split(wanted, OBJECT_FILES)):
        takes = [np.trim_zeros(objects.sound(path, FULL_RATE)[:LONGEST_OBJECT]) for path in paths]
        yield f"objects/{part}", levelled(takes)
    for name, x in packages.sounds("sonic-pi/samples/*.flac", FULL_RATE):
        if len(x) < LONGEST_DRUM:
            yield f"drums/{name}", x
    outdoors = packages.of_0ad("ambient/(dayscape|water|weather)|actor/fauna/animal", FULL_RATE)
    machines = packages.sounds("games/redeclipse/data/sounds/ambience/**/*.ogg", FULL_RATE)
    yield from ((f"games/{name}", x) for name, x in (*outdoors, *machines))
    for work in ("resource/construction", "resource/lumbering", "resource/mining", "actor/single"):
        yield f"games/{Path(work).name}", levelled([x for _, x in packages.of_0ad(work, FULL_RATE)])


def noise(repos: Path, packages: Packages) -> Iterator[Recording]:
    for name, x in noises(repos, packages):
        yield f"noise/{name}", np.trim_zeros(x[:LONGEST_NOISE]), FULL_RATE


def calls(repos: Path, packages: Packages) -> Iterator[Recording]:
    """The noises that are most like a voice, once more: babies and animals."""
    esc10, esc50 = Repository(repos, "esc10"), Repository(repos, "esc50")
    takes = [(p, esc10.sound(p, RATE)) for p in esc10.paths(r"(bark|cry|Rooster)/[123]-.*\.ogg$")]
    takes += [(p, esc50.sound(p, RATE)) for p, kind in free_clips(esc50) if kind in ANIMALS]
    for path, x in takes:
        yield f"calls/events/{Path(path).stem}", np.trim_zeros(x), RATE
    for name, x in packages.of_0ad("actor/fauna/animal", RATE):
        yield f"calls/games/{name}", np.trim_zeros(x), RATE


def spoken_part(x: Floats) -> Floats:
    """Without the clicks that start and stop a take. Empty if its room or microphone is noisy."""
    size = FULL_RATE // 50
    db = 10 * np.log10(np.mean(x[: len(x) // size * size].reshape(-1, size) ** 2, 1) + 1e-14)
    heard = db[db > -110]
    if len(heard) < 100 or np.ptp(np.percentile(heard, [8, 95])) < LEAST_RANGE_DB:
        return x[:0]
    lasting = np.flatnonzero(np.convolve(db > np.percentile(heard, 95) - 22, np.ones(7)) == 7)
    return x[max(0, lasting[0] - 14) * size : (lasting[-1] + 12) * size] if len(lasting) else x[:0]


def languages(repos: Path, _: Packages) -> Iterator[Recording]:
    """Common Voice, a file for each speaker."""
    for source in ("languages", "accents"):
        repository, clips = Repository(repos, source), defaultdict(list)
        for table in repository.paths(r"/validated\.tsv$"):
            lines = repository.file(table).decode().splitlines()
            for row in csv.DictReader(lines, delimiter="\t", quoting=csv.QUOTE_NONE):
                clips[row["client_id"][:12]].append(f"{Path(table).parent}/clips/{row['path']}")
        for speaker, paths in clips.items():
            takes = [spoken_part(repository.sound(path, FULL_RATE)) for path in paths[:MOST_CLIPS]]
            if any(len(x) for x in takes):
                yield f"languages/{speaker}", levelled(takes), FULL_RATE


def cries(repos: Path, _: Packages) -> Iterator[Recording]:
    """Laughs, shouts and screams. Grunts are left out: a network that keeps them keeps barks too."""
    esc50, objects = Repository(repos, "esc50"), Repository(repos, "objects")
    takes = [(p, esc50.sound(p, RATE)) for p, kind in free_clips(esc50) if kind == LAUGHTER]
    takes += [(path, objects.sound(path, RATE)) for path in objects.paths(CRIES)]
    screams = Repository(repos, "screams")
    takes += [(path, screams.sound(path, RATE)) for path in screams.paths(SCREAMS)]
    for name, x in takes:
        yield f"cries/{Path(name).stem}", np.trim_zeros(x), RATE


def music(repos: Path, packages: Packages) -> Iterator[Recording]:
    """Whole pieces, and single strokes from which rhythms are made."""
    pieces = ["hyperrogue/music/*.ogg", "games/redeclipse/data/sounds/music/track_*.ogg"]
    pieces += [f"sonic-pi/samples/loop_{name}.flac" for name in LOOPS]
    for sounds in (packages.of_0ad("music", RATE), *(packages.sounds(it, RATE) for it in pieces)):
        yield from ((f"music/{name}", x, RATE) for name, x in sounds)
    objects = Repository(repos, "objects")
    for path in objects.paths(r"^berklee/conga_loop.*\.mp3$"):
        yield f"music/{Path(path).stem}", objects.sound(path, RATE), RATE
    for path in objects.paths(HAND_DRUMS):
        yield f"strokes/hand/{Path(path).stem}", np.trim_zeros(objects.sound(path, RATE)), RATE
    for kind, start in (("hand", "tabla"), ("kit", "drum"), ("kit", "bd"), ("kit", "sn")):
        for name, x in packages.sounds(f"sonic-pi/samples/{start}_*.flac", RATE):
            yield f"strokes/{kind}/{name}", x, RATE


def rooms(repos: Path, _: Packages) -> Iterator[Recording]:
    library, aachen = Repository(repos, "rooms"), Repository(repos, "aachen")
    for path in library.paths(ROOMS):
        yield f"rooms/{Path(path).stem}", library.sound(path, RATE)[:RATE], RATE
    for path in aachen.paths(r"^data/.*\.mat$"):
        if file := aachen.file(path):
            response = loadmat(io.BytesIO(file))["h_air"].ravel()
            yield f"rooms/{Path(path).stem}", resample_poly(response, RATE, FULL_RATE)[:RATE], RATE


KINDS = {it.__name__: it for it in (noise, calls, rooms, cries, music, languages, speech)}


def part_of(name: str) -> str:
    """All takes of one of ESC's sources stay together, and so do all of one of Aachen's rooms."""
    # A call is among the noises too, and must be held out of both or of neither.
    name = re.sub("^calls/", "noise/", name)
    group = re.sub(r"/\d-(\d+)-\w.*", r"/\1", re.sub(r"(/air_\D+).*", r"\1", name))
    may_be_held = not name.startswith("speech") or re.search("libri|readers", name)
    return "validation" if may_be_held and zlib.crc32(group.encode()) % HELD_OUT == 0 else "train"


def save(path: Path, x: Floats, rate: int) -> None:
    if x.any():
        subtype = "PCM_24" if path.parent.name == "rooms" else "PCM_16"
        soundfile.write(path, x * 0.9 / np.abs(x).max(), rate, subtype)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("repos", type=Path)
    parser.add_argument("out", type=Path, help="gets train/ and validation/")
    parser.add_argument("--kinds", nargs="+", choices=KINDS, default=KINDS)
    parser.add_argument("--program", default="tdc-live", help="cleans the recorded speech")
    args = parser.parse_args()
    packages = Packages(args.repos / "debian")
    for kind in args.kinds:
        for name, x, rate in KINDS[kind](args.repos, packages):
            path = args.out / part_of(name) / f"{name}.flac"
            path.parent.mkdir(parents=True, exist_ok=True)
            if path.exists():
                continue
            if kind not in ("speech", "languages") or not x.any():
                save(path, x, rate)
                continue
            with tempfile.TemporaryDirectory() as folder:
                save(raw := Path(folder) / "raw.wav", x, rate)
                flags = CLEANERS["noisy" if "learners" in name else "quiet"].split()
                subprocess.run([args.program, "clean", raw, path, *flags], check=True)


if __name__ == "__main__":
    main()
