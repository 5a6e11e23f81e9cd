"""How soon the virtual microphone sleeps, wakes and follows. It runs inside scripts/rig."""

import subprocess
import time
from collections.abc import Callable

from live import peak_megabytes, processor_seconds, running
from ours import PROGRAM, ROOT

ROUNDS = 5
IDLE_SECONDS = 10
LISTEN = ["parec", "-d", "tdc_live", "--latency-msec=10"]


def pactl(line: str) -> str:
    return subprocess.check_output(["pactl", *line.split()], text=True)


def heard_source() -> str | None:
    """The number of the source that the program records from."""
    streams = pactl("list source-outputs").split("Source Output #")
    ours = [it for it in streams if 'application.name = "tdc-live"' in it]
    return ours[0].split("Source: ")[1].split()[0] if ours else None


def seconds_until(is_so: Callable[[], bool]) -> float:
    start = time.monotonic()
    while not is_so():
        if time.monotonic() - start > 20:
            raise SystemExit("it did not happen within 20 s")
    return time.monotonic() - start


def one_call(microphone: str) -> tuple[float, float, float]:
    with subprocess.Popen(LISTEN, stdout=subprocess.PIPE) as call:
        sound = call.stdout
        assert sound
        wake = seconds_until(lambda: any(sound.read(64)))
        before = heard_source()
        pactl(f"set-default-source {microphone}")
        follow = seconds_until(lambda: heard_source() not in (None, before))
        call.terminate()
    return wake, follow, seconds_until(lambda: heard_source() is None)


def main() -> None:
    pactl("load-module module-remap-source source_name=headset master=mic channels=1")
    pactl("set-default-source mic")
    speak = f"while paplay --latency-msec=20 -d room '{ROOT}/assets/demo.wav' 2>&1; do :; done"
    with running(["sh", "-c", speak]), running([*PROGRAM, "--virtual-mic", "--quiet"]) as pid:
        time.sleep(4)
        calls = [one_call(("headset", "mic")[turn % 2]) for turn in range(ROUNDS)]
        time.sleep(1)
        used = processor_seconds(pid)
        time.sleep(IDLE_SECONDS)
        share, memory = (processor_seconds(pid) - used) / IDLE_SECONDS, peak_megabytes(pid)
    for what, times in zip(("wakes", "follows", "sleeps"), zip(*calls)):
        print(f"{what} within {max(times):.2f} s")
    print(f"asleep it uses {100 * share:.3f} % of a core; memory peaks at {memory:.0f} MB")


if __name__ == "__main__":
    main()
