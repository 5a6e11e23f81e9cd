"""How two models hear each denoiser: DNSMOS P.835, and the word error rate of Whisper.

The reference is Whisper's own transcript of the clean recording.
"""

import argparse
import re
from concurrent.futures import ProcessPoolExecutor
from functools import cache, partial
from pathlib import Path
from typing import Any

import jiwer
import numpy as np
import torch
from speechmos import dnsmos
from transformers import WhisperForConditionalGeneration, WhisperProcessor, logging

from pairs import NAMES, SCORING_RATE, UNTOUCHED, heard, pairs, twin

MODEL = "openai/whisper-base"
OPINIONS = {"voice": "sig_mos", "background": "bak_mos", "overall": "ovrl_mos"}
# Far more than anyone says. It ends a transcript that has begun to repeat itself.
TOKENS_PER_SECOND = 8


@cache
def whisper() -> tuple[Any, Any]:
    logging.set_verbosity_error()
    logging.disable_progress_bar()
    torch.set_num_threads(1)
    model = WhisperForConditionalGeneration.from_pretrained(MODEL)
    return WhisperProcessor.from_pretrained(MODEL), model


def listen(name: str, path: Path) -> tuple[str, list[float]]:
    samples, (processor, model) = heard(name, path).clip(-1, 1).astype(np.float32), whisper()
    features = processor(samples, sampling_rate=SCORING_RATE, return_tensors="pt").input_features
    most = TOKENS_PER_SECOND * len(samples) // SCORING_RATE
    tokens = model.generate(features, language="en", task="transcribe", max_new_tokens=most)
    text = processor.batch_decode(tokens, skip_special_tokens=True)[0].lower()
    opinion = dnsmos.run(samples, SCORING_RATE)
    return " ".join(re.findall(r"[\w']+", text)), [opinion[key] for key in OPINIONS.values()]


def main() -> None:
    parser = argparse.ArgumentParser(prog="scripts/compare --listen", description=__doc__)
    parser.add_argument("folders", type=Path, nargs="+", metavar="FOLDER")
    parser.add_argument("--only", action="append", choices=NAMES, help="may be given again")
    arguments = parser.parse_args()
    files = [path for folder in arguments.folders for path in pairs(folder)]
    print("| | word errors, % |", " | ".join(OPINIONS), "|\n" + "|---" * 5 + "|")
    with ProcessPoolExecutor() as pool:
        said, _ = zip(*pool.map(partial(listen, UNTOUCHED), map(twin, files)))
        for name in arguments.only or NAMES:
            texts, opinions = zip(*pool.map(partial(listen, name), files))
            means = " | ".join(f"{mean:.2f}" for mean in np.mean(opinions, axis=0))
            print(
                f"| {name} | {100 * jiwer.wer(list(said), list(texts)):.1f} | {means} |", flush=True
            )
    print(f"\n{len(files)} files, {len(' '.join(said).split())} words")


if __name__ == "__main__":
    main()
