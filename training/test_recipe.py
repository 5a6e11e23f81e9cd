"""The recipe from folders to the program, on made-up sound. scripts/test-training runs it."""

import os
import re
import subprocess
import sys
import tempfile
import tomllib
import unittest
from pathlib import Path
from unittest import mock

import numpy as np
import soundfile
import torch
from scipy.signal import resample_poly

import export
import hearing
import music
import neighbours
import sounds
from cleaning import cleaned, heard, logits
from corpus import KINDS, Corpus
from mixtures import Mixtures
from model import Model
from nearest import Memory
from optimiser import Optimiser
from train import LESSONS, steps

HERE = Path(__file__).resolve().parent
RECIPE = tomllib.loads((HERE / "recipe.toml").read_text())


def syllables(rng):
    return sounds.sung(rng) * np.sin(sounds.TIME * rng.uniform(8, 14)).clip(0)


def noisy_syllables(rng):
    return syllables(rng) + 0.2 * sounds.unit(sounds.hiss(rng)) + 0.5 * sounds.strikes(rng)


def like_an_lstm(lstm, x, state):
    """Without data, PyTorch would go through every moment of a real one, slowly."""
    y = x @ lstm.weight_ih_l0[: lstm.hidden_size].T
    return y, (y[-1:], y[-1:])


def small(name):
    return LESSONS[name](RECIPE[name] | {"lanes": dict.fromkeys(RECIPE[name]["lanes"], 2)})


class Recipe(unittest.TestCase):
    def setUp(self):
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory()))
        rng = np.random.default_rng(1)
        makers = {"noise": [sounds.hiss, sounds.strikes], "music": [sounds.music]}
        makers |= dict.fromkeys(("speech", "languages", "cries", "calls"), [syllables] * 2)
        for kind in KINDS:
            (self.folder / "corpus" / kind).mkdir(parents=True)
            for index, make in enumerate(makers.get(kind, [lambda rng: sounds.slam(rng)[3200:]])):
                x, path = resample_poly(make(rng), 3, 2), self.folder / "corpus" / kind
                x = np.trim_zeros(x / np.abs(x).max() / 2, "f")
                soundfile.write(path / f"{index}.wav", x, 24000)

    def mixtures(self):
        return Mixtures(Corpus(self.folder / "corpus"), np.random.default_rng(5))

    def run_script(self, name, *words):
        command = [sys.executable, HERE / name, *map(str, words)]
        return subprocess.check_output(command, cwd=self.folder, text=True)

    @torch.no_grad()
    def assert_the_program_agrees(self, model, weights):
        """The program's network, on its own features, against PyTorch's floats."""

        def save(name, values):
            self.assertGreater(values.sigmoid().std(), 0.01, name)
            values.sigmoid().numpy().astype("<f4").tofile(self.folder / f"{name}.f32")

        rng = np.random.default_rng(2)
        mixture = noisy_syllables(rng)
        (self.folder / "network.safetensors").write_bytes(weights)
        for rate in (8000, 48000, 16000):
            x = 0.05 * resample_poly(mixture, rate, hearing.RATE)
            x = (x + 0.002 * rng.standard_normal(len(x))).astype("<f4")
            x.tofile(self.folder / f"sound-{rate}.f32")
            features = torch.from_numpy(hearing.features(heard(x, rate)))[:, None]
            save(f"Fast-{rate}", model.trunk(features, [])[0])
        for quality, own in logits(x, model).items():
            save(f"{quality.title()}-16000", own)
        powers = torch.from_numpy(neighbours.band_powers(x))[:, None]
        shares = model.nearest(
            powers, torch.ones(len(powers), 1), Memory.empty(1, powers.device), []
        )[0]
        for index, quality in enumerate(("High", "Best")):
            save(f"nearest-{quality}", shares.logits[:, :, index])
        save("music", model.music(*music.features(music.bin_powers(x)[:, None]), [])[0])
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

    def test_from_nothing_and_a_packed_corpus_it_learns_resumes_and_exports(self):
        self.run_script("pack.py", "corpus", "packed", "--megabytes", 0.3)
        self.assertLess(sum(it.stat().st_size for it in self.folder.glob("packed/**/*.*")), 3.1e5)
        recipe = (HERE / "recipe.toml").read_text().replace("fine = [96, 2]", "fine = [96, 1]")
        recipe = re.sub(r"cold = \S+,", "cold = 1e-2,", recipe)
        recipe = re.sub(r"(fast|high|best|nearest|music) = \d+", r"\1 = 2", recipe)
        (self.folder / "small.toml").write_text(recipe)
        # The other two lessons take hundreds of steps to show in new scenes, and have their own test.
        batch, errors = next(small("denoising").batches(self.mixtures())), []
        for count, workers in ((3, 2), (30, 0)):
            flags = ["--recipe", "small.toml", "--steps", count, "--workers", workers]
            self.assertIn(f"step {count} ", self.run_script("train.py", "packed", "run.pt", *flags))
            saved = torch.load(self.folder / "run.pt")
            for optimiser in saved["optimisers"].values():
                self.assertEqual(optimiser["adam"]["state"][0]["step"], count)
            model = Model(saved["shapes"])
            model.load_state_dict(saved["average"])
            losses = next(steps(small("denoising"), model, [batch], torch.device("cpu")))
            errors.append(sum(losses.values()).item())
        self.assertLess(errors[1], errors[0])
        path = self.folder / "new.safetensors"
        path.write_bytes(export.BUILT_IN.read_bytes())
        self.run_script("export.py", path, "run.pt")
        self.assert_the_program_agrees(export.decode(path.read_bytes()), path.read_bytes())

    def test_the_nearest_voice_and_music_are_learned_in_scenes_that_are_repeated(self):
        torch.manual_seed(0)
        for name, head in (("neighbours", "nearest"), ("programmes", "music")):
            model, lesson, errors = Model(RECIPE["shapes"]), LESSONS[name](RECIPE[name]), []
            batch = next(lesson.batches(self.mixtures()))
            optimiser = Optimiser(model.get_submodule(head))
            for _ in range(15):
                loss = sum(next(steps(lesson, model, [batch], torch.device("cpu"))).values())
                model.zero_grad()
                loss.backward()
                optimiser.step(RECIPE["rates"][head]["cold"])
                errors.append(loss.item())
            self.assertLess(errors[-1], 0.8 * errors[0], name)

    def test_a_step_keeps_to_the_models_device(self):
        """PyTorch's device without data refuses a tensor of the CPU's, as a GPU does."""
        device = torch.device("meta")
        model = Model(RECIPE["shapes"]).to(device)
        for name in LESSONS:
            batch = next(small(name).batches(self.mixtures()))
            with mock.patch.object(torch.nn.LSTM, "forward", like_an_lstm):
                losses = next(steps(small(name), model, [batch], device))
            sum(losses.values()).backward()
        self.assertTrue(all(it.enter.weight.grad.is_meta for it in model.children()))

    def test_a_share_of_a_checkpoint_is_a_weighted_mean_of_what_it_trained(self):
        weights, path = export.BUILT_IN.read_bytes(), self.folder / "moved.pt"
        old = export.decode(weights).state_dict()
        moved = {name: values + 1 for name, values in old.items()}
        torch.save({"shapes": RECIPE["shapes"], "optimisers": ["fine"], "average": moved}, path)
        mean = export.with_checkpoint(export.decode(weights), path, 0.25)
        for name, new in mean.state_dict().items():
            torch.testing.assert_close(new, old[name] + 0.25 * name.startswith("fine"))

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
