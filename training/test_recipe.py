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
from cleaning import cleaned
from fine_features import inputs
from mixtures import Mixtures
from network import SHARES
from stages import STAGES, batches
from wide import corrected, first_stage

HERE = Path(__file__).resolve().parent


def syllables(rng):
    return sounds.sung(rng) * np.sin(sounds.TIME * rng.uniform(8, 14)).clip(0)


def noisy_syllables(rng):
    return syllables(rng) + 0.2 * sounds.unit(sounds.hiss(rng)) + 0.5 * sounds.strikes(rng)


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

    @torch.no_grad()
    def assert_the_program_agrees(self, model, weights):
        """The program's network, on its own features, against PyTorch's floats."""

        def save(name, logits):
            self.assertGreater(logits.sigmoid().std(), 0.05)
            logits.sigmoid().numpy().astype("<f4").tofile(self.folder / f"{name}.f32")

        rng = np.random.default_rng(2)
        mixture = noisy_syllables(rng)
        (self.folder / "network.safetensors").write_bytes(weights)
        for rate in (8000, 48000, 16000):
            x = 0.05 * resample_poly(mixture, rate, hearing.RATE)
            x = (x + 0.002 * rng.standard_normal(len(x))).astype("<f4")
            x.tofile(self.folder / f"sound-{rate}.f32")
            powers = np.concatenate(
                [hearing.band_powers(x, rate, high) for high in (False, True)], 1
            )
            features = torch.from_numpy(hearing.features(powers))[:, None]
            coarse, context = first_stage(features, model.first)
            logits = model.wide(coarse, context)[0]
            logits[..., :SHARES] = corrected(logits, coarse)
            save(f"Fast-{rate}", logits)
        (features,), context = inputs(torch.from_numpy(x[None]), model.first)
        entered, y, _ = model.fine(features[:, None], context)
        for quality, head in zip(("High", "Best"), model.fine.heads):
            mask, voice = head(features[:, None], entered, y)
            save(f"{quality}-16000", torch.cat([mask, voice[..., None]], -1))
        command = [
            "cargo",
            "test",
            "--locked",
            "--workspace",
            "--lib",
            "--",
            "--ignored",
            "pytorch",
        ]
        environment = os.environ | {"TDC_REFERENCE": str(self.folder)}
        done = subprocess.run(
            command, cwd=HERE.parent, env=environment, capture_output=True, text=True, check=False
        )
        self.assertIn("ok. 1 passed", done.stdout, done.stderr)

    def train(self, name, *shape):
        train = ["train.py", name, ".", f"{name}.pt", "--model", "new.safetensors"]
        saved = []
        for steps in (3, 30):
            flags = ["--shape", *shape, "--batch", 4, "--rate", 0.01, "--steps", steps]
            log = self.run_script(*train, *flags)
            self.assertIn(f"step {steps} ", log)
            saved.append(torch.load(self.folder / f"{name}.pt"))
            self.assertEqual(saved[-1]["optimiser"]["adam"]["state"][0]["step"], steps)
        return [it["average"] for it in saved]

    def test_it_trains_resumes_and_exports_what_the_program_runs(self):
        path = self.folder / "new.safetensors"
        path.write_bytes(export.BUILT_IN.read_bytes())
        for name, shape in (("first", (160, 2)), ("wide", (32, 160)), ("fine", (96, 1, 160))):
            stage, mixtures = STAGES[name], Mixtures(self.folder, 5)
            supply = stage.supply(self.folder, mixtures, export.decode(path.read_bytes()).first)
            batch, _ = next(batches(supply, 8, stage.parts, mixtures))
            network, errors = stage.build(*shape), []
            for weights in self.train(name, *shape):
                network.load_state_dict(weights)
                parts = stage.losses(network, batch, [])[0].detach().float()
                errors.append(parts @ torch.tensor(stage.mix, dtype=parts.dtype))
            self.assertLess(errors[1], errors[0], name)
            self.run_script("export.py", "new.safetensors", f"{name}.pt")
        self.assert_the_program_agrees(export.decode(path.read_bytes()), path.read_bytes())

    def test_a_share_of_a_checkpoint_is_a_weighted_mean_with_the_model(self):
        model, path = export.decode(export.BUILT_IN.read_bytes()), self.folder / "moved.pt"
        moved = {name: values + 1 for name, values in model.fine.state_dict().items()}
        torch.save({"stage": "fine", "shape": STAGES["fine"].shape, "average": moved}, path)
        mean = export.with_checkpoint(model, path, 0.25).fine
        for new, old in zip(mean.parameters(), model.fine.parameters()):
            torch.testing.assert_close(new, old + 0.25)

    def test_the_built_in_weights_read_back_and_run_as_in_pytorch(self):
        weights = export.BUILT_IN.read_bytes()
        self.assertEqual(export.encode(export.decode(weights)), weights)
        self.assert_the_program_agrees(export.decode(weights), weights)

    def test_training_filters_as_the_program_does(self):
        x = resample_poly(0.05 * noisy_syllables(np.random.default_rng(2)), 3, 1).astype("<f4")
        model = export.decode(export.BUILT_IN.read_bytes())
        program = "cargo run --locked -q -- clean - - --raw f32le --rate 48000 --channels 1"
        for quality, ours in cleaned(resample_poly(x, 1, 3), model).items():
            command = f"{program} --estimator learned --gate off --quality {quality}".split()
            output = subprocess.check_output(command, cwd=HERE.parent, input=x.tobytes())
            theirs = resample_poly(np.frombuffer(output, "<f4"), 1, 3)[: len(ours)]
            error_db = 20 * np.log10((ours - theirs).std() / theirs.std())
            self.assertLess(error_db, -28, quality)


if __name__ == "__main__":
    unittest.main()
