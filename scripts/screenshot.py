"""Redraw the README's pictures with the release build: the live screen, and the spectrograms."""

import html
import re
import subprocess
import tempfile
import time
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
PROGRAM = ROOT / "target/release/tdc-live"
COLUMNS, ROWS, WIDTH, HEIGHT = 80, 24, 10, 20
PAPER, INK = "#14171c", "#d8dee9"
COLOURS = {"1": "#ef6b73", "2": "#8bd17c", "3": "#f2cc60", "6": "#56b6c2"}
EIGHTHS = "▁▂▃▄▅▆▇█"


def capture() -> str:
    """The screen in tmux, in the middle of the demo's first sentence."""
    with tempfile.TemporaryDirectory() as folder:
        tmux = ["tmux", "-u", "-S", f"{folder}/socket", "-f", "/dev/null"]
        size = ["-x", str(COLUMNS), "-y", str(ROWS)]
        line = (
            f"env -u NO_COLOR {ROOT}/scripts/rig {PROGRAM} --demo --output speaker --record a.wav"
        )
        subprocess.run([*tmux, "new", "-d", "-c", folder, *size, line], check=True)
        try:
            time.sleep(2.95)
            return subprocess.check_output([*tmux, "capture-pane", "-p", "-e", "-N"], text=True)
        finally:
            subprocess.run([*tmux, "kill-server"], check=True)


def box(x: float, y: float, height: float, colour: str) -> str:
    return f'<rect x="{x}" y="{y}" width="{WIDTH}" height="{height}" fill="{colour}"/>'


def shapes(screen: str) -> list[str]:
    drawn, ink, ground, is_reversed = [], INK, "", False
    for row, line in enumerate(screen.splitlines()):
        x, y = 0, row * HEIGHT
        for code, letter in re.findall(r"\x1b\[([\d;]*)m|(.)", line):
            if not letter:
                if code.startswith("3") or code.split(";")[0] == "0":
                    ink = COLOURS.get(code[-1], INK)
                if code.startswith("4") or code.split(";")[0] == "0":
                    ground = COLOURS.get(code[-1], "")
                is_reversed = code.split(";")[-1] == "7" or (is_reversed and code[:1] != "0")
                continue
            if is_reversed or ground:
                drawn.append(box(x, y, HEIGHT, ground or ink))
            if letter in EIGHTHS:
                height = HEIGHT * (EIGHTHS.index(letter) + 1) / 8
                drawn.append(box(x, y + HEIGHT - height, height, ink))
            elif letter != " ":
                fill = PAPER if is_reversed else ink
                drawn.append(
                    f'<text x="{x}" y="{y + 15}" fill="{fill}">{html.escape(letter)}</text>'
                )
            x += WIDTH
    return drawn


def main() -> None:
    width, height = COLUMNS * WIDTH + 20, ROWS * HEIGHT + 20
    images = ROOT / "docs/images"
    (images / "screen.svg").write_text(
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" '
        'font-family="DejaVu Sans Mono,monospace" font-size="16.6" shape-rendering="crispEdges">'
        f'<rect width="100%" height="100%" fill="{PAPER}"/><g transform="translate(10 10)">'
        f"{''.join(shapes(capture()))}</g></svg>\n"
    )
    plot = ["--plot", str(images / "spectrograms.png"), "--force"]
    clean = [str(PROGRAM), "clean", str(ROOT / "assets/demo.wav"), "-", *plot]
    subprocess.run(clean, stdout=subprocess.DEVNULL, check=True)


if __name__ == "__main__":
    main()
