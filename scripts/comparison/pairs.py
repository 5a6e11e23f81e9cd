"""Folders of clean and noisy speech, and what each denoiser makes of the noisy."""

from pathlib import Path

import soundfile

import ours
from ours import Samples
from peers import PEERS, resampled

SCORING_RATE = 16000
OURS = {
    f"tdc-live {flags}": flags.split()
    for flags in (
        *(
            f"--quality {it}{gate}"
            for it in ("fast", "high", "best")
            for gate in ("", " --gate off")
        ),
        "--quality best --floor -12",
        "--estimator tracker",
    )
}
UNTOUCHED = "noisy input"
NAMES = [UNTOUCHED, *OURS, *PEERS]


def read(path: Path) -> tuple[Samples, int]:
    samples, rate = soundfile.read(path, always_2d=True)
    return samples.mean(axis=1), rate


def twin(noisy: Path) -> Path:
    return noisy.parent.parent / "clean" / noisy.name


def pairs(folder: Path) -> list[Path]:
    files = sorted(path for path in folder.glob("noisy/[!.]*") if path.is_file())
    if not files:
        raise SystemExit(f"{folder} has no files in noisy/; it needs clean/ and noisy/")
    for path in files:
        try:
            shapes = [(it.frames, it.samplerate) for it in map(soundfile.info, (path, twin(path)))]
        except soundfile.LibsndfileError as error:
            raise SystemExit(f"{path} needs a readable twin in clean/: {error}") from None
        if shapes[0] != shapes[1]:
            raise SystemExit(f"{path} and its twin in clean/ differ in length or rate")
    return files


def denoised(name: str, samples: Samples, rate: int) -> Samples:
    if name in OURS:
        return ours.clean(samples, rate, OURS[name])[0]
    return PEERS[name].aligned(samples, rate)[0] if name in PEERS else samples


def heard(name: str, path: Path) -> Samples:
    """The file as that denoiser leaves it, at the scoring rate."""
    samples, rate = read(path)
    return resampled(denoised(name, samples, rate), rate, SCORING_RATE)
