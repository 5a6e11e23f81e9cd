"""The recipe from folders to the program, on made-up sound. scripts/test-training runs it."""

import os
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path

import numpy as np
import soundfile
import torch
from scipy.signal import resample_poly

import export
import hearing
import sounds
from corpus import Corpus
from examples import batches
from losses import losses
from network import Network
from rooms import Rooms

HERE = Path(__file__).resolve().parent
BUILT_IN = HERE.parent / "assets/network.bin"


def syllables(rng):
    return sounds.sung(rng) * np.sin(sounds.TIME * rng.uniform(8, 14)).clip(0)


class Recipe(unittest.TestCase):
    def setUp(self):
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory()))
        rng = np.random.default_rng(1)
        for kind, makers in (("speech", [syllables] * 3), ("noise", [sounds.hiss, sounds.strikes])):
            (self.folder / kind).mkdir()
            for index, make in enumerate(makers):
                x = resample_poly(make(rng), 3, 2)
                soundfile.write(self.folder / kind / f"{index}.wav", x / np.abs(x).max() / 2, 24000)

    def run_script(self, name, *words):
        command = [sys.executable, HERE / name, *map(str, words)]
        return subprocess.check_output(command, cwd=self.folder, text=True)

    def assert_the_program_agrees(self, network, weights):
        """The program's integer network, on its own features, against PyTorch's floats."""
        rng = np.random.default_rng(2)
        mixture = syllables(rng) + 0.2 * sounds.unit(sounds.hiss(rng)) + 0.5 * sounds.strikes(rng)
        (self.folder / "network.bin").write_bytes(weights)
        for rate in (8000, 16000, 48000):
            x = (0.05 * resample_poly(mixture, rate, hearing.RATE)).astype("<f4")
            features = torch.from_numpy(hearing.features(hearing.band_powers(x, rate)))
            shares = network(features[:, None])[0].detach().sigmoid().numpy()
            self.assertGreater(shares.std(), 0.05)
            x.tofile(self.folder / f"sound-{rate}.f32")
            shares.astype("<f4").tofile(self.folder / f"shares-{rate}.f32")
        command = ["cargo", "test", "--locked", "--lib", "--", "--ignored", "pytorch"]
        environment = os.environ | {"TDC_REFERENCE": str(self.folder)}
        done = subprocess.run(
            command, cwd=HERE.parent, env=environment, capture_output=True, text=True, check=False
        )
        self.assertIn("ok. 1 passed", done.stdout, done.stderr)

    def test_it_trains_resumes_and_exports_what_the_program_runs(self):
        train = ["train.py", "speech", "noise", "run.pt", "--width", 32, "--batch", 4]
        self.run_script(*train, "--rate", 0.01, "--steps", 3)
        early = torch.load(self.folder / "run.pt")
        self.assertIn("step 30 ", self.run_script(*train, "--rate", 0.01, "--steps", 30))
        late = torch.load(self.folder / "run.pt")
        self.assertEqual(
            [it["optimiser"]["adam"]["state"][0]["step"] for it in (early, late)], [3, 30]
        )

        rooms = Rooms(Corpus(self.folder / "speech"), Corpus(self.folder / "noise"), 5)
        (x, sums, _), network, errors = next(batches(rooms, 16)), Network(32), []
        for saved in (early, late):
            network.load_state_dict(saved["average"])
            errors.append(losses(network(x)[0].sigmoid(), sums)[3].item())
        self.assertLess(errors[1], errors[0])

        self.run_script("export.py", "run.pt", "new.bin")
        self.assert_the_program_agrees(network, (self.folder / "new.bin").read_bytes())

    def test_the_built_in_weights_read_back_and_run_as_in_pytorch(self):
        weights = BUILT_IN.read_bytes()
        self.assertEqual(export.encode(export.decode(weights)), weights)
        self.assert_the_program_agrees(export.decode(weights), weights)


if __name__ == "__main__":
    unittest.main()
