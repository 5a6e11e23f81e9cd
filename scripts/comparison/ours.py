"""This project's programs, run from outside as a user would run them."""

import io
import os
import resource
import select
import subprocess
import tempfile
from pathlib import Path

import numpy as np
import soundfile
from numpy.typing import NDArray

Samples = NDArray[np.float64]

ROOT = Path(__file__).resolve().parents[2]
BUILT = ROOT / "target/release"
# The shipped settings, whatever the user's own file says.
PROGRAM = [str(BUILT / "tdc-live"), "--config", str(ROOT / "config.toml")]
RATE = 48000


def clean(
    samples: Samples, rate: int, flags: list[str], subtype: str = "FLOAT"
) -> tuple[Samples, float]:
    """The cleaned samples, and the processor seconds taken, start-up and files included."""
    with tempfile.TemporaryDirectory() as folder:
        source, result = Path(folder, "in.wav"), Path(folder, "out.wav")
        soundfile.write(source, samples, rate, subtype=subtype)
        start = _children_seconds()
        subprocess.run([*PROGRAM, "clean", "--quiet", *flags, source, result], check=True)
        return soundfile.read(result)[0], _children_seconds() - start


def delay_ms(flags: list[str]) -> float:
    """How much audio an open pipe holds back."""
    wav = io.BytesIO()
    soundfile.write(wav, np.zeros(RATE // 2), RATE, subtype="PCM_16", format="WAV")
    command = [*PROGRAM, "clean", *flags, "-", "-"]
    # The header promises more than is sent, so that the program waits for the rest.
    sent = wav.getvalue()[:-4800]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as program:
        assert program.stdin and program.stdout
        os.write(program.stdin.fileno(), sent)
        received = 0
        while select.select([program.stdout], [], [], 1)[0] and program.poll() is None:
            received += len(os.read(program.stdout.fileno(), len(sent)))
        program.kill()
    return 1000 * (len(sent) - received) / 2 / RATE


def nnnoiseless_seconds(samples: Samples) -> float:
    timer, floats = BUILT / "examples/time_rnnoise", samples.astype("<f4").tobytes()
    return float(subprocess.run([timer], input=floats, capture_output=True, check=True).stdout)


def _children_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime
