"""The installed package, held to the program that TDC_PROGRAM names."""

import array
import contextlib
import ctypes
import mmap
import multiprocessing
import os
import pickle
import signal
import subprocess
import sys
import sysconfig
import tempfile
import threading
import unittest
import wave
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from pathlib import Path

import numpy as np
from numpy.testing import assert_allclose, assert_array_equal

import tdc_live
from tdc_live import series

RATE = 48000
with wave.open(os.environ["TDC_DEMO"]) as clip:
    DEMO = np.frombuffer(clip.readframes(5 * RATE), "<i2")
FLOATS = DEMO / np.float32(32768)


def program(words, given, suffix):
    with tempfile.TemporaryDirectory() as folder:
        for name, content in given.items():
            Path(folder, name).write_bytes(content)
        line, env = [os.environ["TDC_PROGRAM"], *words], {"HOME": folder}
        subprocess.run(line, cwd=folder, env=env, check=True, capture_output=True)
        return Path(folder, "out" + suffix).read_bytes()


def cleaned(samples, *flags):
    kind = {"i": "s16le", "f": "f32le"}[samples.dtype.kind]
    shape = ["--raw", kind, "--rate", str(RATE), "--channels", str(samples[0].size)]
    raw = program(
        ["clean", "in.raw", "out.raw", *shape, *flags], {"in.raw": samples.tobytes()}, ".raw"
    )
    return np.frombuffer(raw, samples.dtype).reshape(samples.shape)


class Recordings(unittest.TestCase):
    def test_it_gives_what_clean_gives(self):
        hiss = np.random.default_rng(1).normal(0, 0.02, RATE).astype("f4")
        two_people = np.stack([FLOATS, np.roll(FLOATS, 70_000)]).T
        for samples in (DEMO, FLOATS, two_people, hiss):
            assert_array_equal(tdc_live.denoise(samples, RATE), cleaned(samples), strict=True)
        assert_array_equal(
            tdc_live.denoise(FLOATS, 48e3, quality="high", mu=2, floor_db=-20, gate_db=-60),
            cleaned(FLOATS, "--quality", "high", "--mu", "2", "--floor", "-20", "--gate", "-60"),
        )
        assert_array_equal(
            tdc_live.denoise(FLOATS, RATE, quality="fast", gate_db=0),
            cleaned(FLOATS, "--quality", "fast", "--gate", "off"),
        )
        with self.assertLogs("tdc_live", "INFO") as logs:
            tdc_live.denoise(hiss, RATE)
        self.assertIn("no voice", logs.output[0])

    def test_every_type_and_layout_comes_back_and_the_input_is_untouched(self):
        coarse = (DEMO[: 2 * RATE] >> 8) / 128
        expected = tdc_live.denoise(coarse, RATE, quality="fast")
        for kind in ("f2", "f4", ">f8", "i1", "u1", "i2", ">i2", "u2", "i4", "u4"):
            kind = np.dtype(kind)
            full = 1 if kind.kind == "f" else 2 ** (8 * kind.itemsize - 1)
            zero = full * (kind.kind == "u")
            spread = np.repeat(coarse[::-1] * full + zero, 2).astype(kind)
            kept = spread.copy()
            for samples in (spread[::-2], spread[::-2, None], spread[::-2].copy()):
                result = tdc_live.denoise(samples, RATE, quality="fast")
                self.assertEqual((result.dtype, result.shape), (kind, samples.shape))
                self.assertFalse(np.shares_memory(result, samples))
                step = 1e-3 if full == 1 else 0.51 / full
                assert_allclose((result.ravel().astype("f8") - zero) / full, expected, atol=step)
            assert_array_equal(spread, kept)

    def test_full_scale_does_not_wrap_and_odd_input_is_harmless(self):
        for kind in ("i2", "i4"):
            square = np.repeat([np.iinfo(kind).max, np.iinfo(kind).min] * 40, 100).astype(kind)
            result = tdc_live.denoise(square, 8000, floor_db=0)
            assert_array_equal(np.sign(result), np.sign(square))
        self.assertEqual(tdc_live.denoise(np.zeros((0, 2)), RATE).shape, (0, 2))
        self.assertTrue(np.isfinite(tdc_live.denoise([np.nan, np.inf, 0.5], RATE)).all())

    def test_the_voice_probability_lines_up(self):
        hiss = np.random.default_rng(1).normal(0, 0.02, 2 * RATE + 1)
        voice = tdc_live.voice_probability(np.r_[FLOATS, hiss], RATE)
        self.assertEqual(len(voice), 701)
        self.assertGreater((voice[:500] > 0.5).mean(), 0.4)
        self.assertLess(voice[550:].max(), 0.5)

    def test_bad_arguments_are_named(self):
        for error, words, samples, rate, options in [
            (ValueError, "transpose", np.zeros((2, 999)), RATE, {}),
            (ValueError, "frames by channels", np.zeros((2, 2, 2)), RATE, {}),
            (ValueError, "channels", np.zeros((2, 0)), RATE, {}),
            (TypeError, "int64", [1, 2], RATE, {}),
            (TypeError, "complex", [1j], RATE, {}),
            (TypeError, "floats", "noisy.wav", RATE, {}),
            (TypeError, "rate", [0.0], "48000", {}),
            (ValueError, "rate", [0.0], 48, {}),
            (ValueError, "rate", [0.0], -1, {}),
            (ValueError, "rate", [0.0], np.nan, {}),
            (ValueError, "fast, high, best", [0.0], RATE, {"quality": "good"}),
            (ValueError, "mu", [0.0], RATE, {"mu": -1}),
            (TypeError, "floor_db", [0.0], RATE, {"floor": -6}),
            (TypeError, "no setting", [0.0], RATE, {"input": "usb"}),
            (ValueError, "floor", [0.0], RATE, {"floor_db": 6}),
            (ValueError, "gate", [0.0], RATE, {"gate_db": np.nan}),
        ]:
            with self.subTest(words), self.assertRaisesRegex(error, words):
                tdc_live.denoise(samples, rate, **options)

    def test_raw_bytes_are_refused_and_typed_buffers_are_taken(self):
        clip = DEMO[: RATE // 10]
        pcm, stream = clip.tobytes(), tdc_live.Denoiser(RATE, reference_channels=1)
        chars = ctypes.create_string_buffer(pcm, len(pcm))
        for raw in (pcm, bytearray(pcm), memoryview(pcm), chars, mmap.mmap(-1, len(pcm))):
            for function, arguments in [
                (tdc_live.denoise, (raw, RATE)),
                (tdc_live.voice_probability, (raw, RATE)),
                (stream.process, (raw,)),
                (stream.process, (np.zeros(len(pcm)), raw)),
                (series.clean, (raw,)),
            ]:
                self.assertRaisesRegex(TypeError, "numpy.frombuffer", function, *arguments)
        for typed in (memoryview(pcm).cast("h"), array.array("h", pcm)):
            assert_array_equal(tdc_live.denoise(typed, RATE), tdc_live.denoise(clip, RATE))

    def test_the_nearest_voice_is_the_programs(self):
        # The clip, and then the same from across a room.
        gains = 0.02 * np.random.default_rng(0).normal(size=200) * 0.98 ** np.arange(200)
        far = sum(gain * np.roll(FLOATS, 61 * at + at * at % 53) for at, gain in enumerate(gains))
        both = np.r_[FLOATS, far].astype(np.float32)
        result = tdc_live.denoise(both, RATE, quality="fast", voices="nearest")
        assert_array_equal(result, cleaned(both, "--quality", "fast", "--voices", "nearest"))
        kept = tdc_live.denoise(both, RATE, quality="fast")
        self.assertLess(result[len(far) :].std(), 0.5 * kept[len(far) :].std())
        with self.assertRaisesRegex(ValueError, "tracker"):
            tdc_live.Denoiser(RATE, estimator="tracker").voices = "nearest"

    def test_the_agc_is_the_programs(self):
        quiet = FLOATS / 10
        result = tdc_live.denoise(quiet, RATE, quality="fast", agc=True)
        assert_array_equal(result, cleaned(quiet, "--quality", "fast", "--agc", "on"))
        self.assertGreater(result.std(), 3 * quiet.std())


class Streams(unittest.TestCase):
    def test_pieces_do_not_matter_and_settings_change(self):
        expected = tdc_live.Denoiser(RATE, mu=2, floor_db=-20, gate_db=-60).process(DEMO)
        denoiser = tdc_live.Denoiser(RATE)
        denoiser.process(DEMO[: RATE // 2])
        denoiser.reset()
        denoiser.mu, denoiser.floor_db, denoiser.gate_db = 2, -20, -60
        with self.assertRaises(ValueError):
            denoiser.mu = 101
        self.assertEqual((denoiser.mu, denoiser.latency), (2, 480))
        pieces = [
            (denoiser.process(it), denoiser.voice_probability) for it in np.array_split(DEMO, 333)
        ]
        assert_array_equal(np.concatenate([it for it, _ in pieces]), expected, strict=True)
        self.assertGreater(max(voice for _, voice in pieces), 0.9)

    def test_an_echo_goes(self):
        denoiser, echo = tdc_live.Denoiser(RATE, reference_channels=1), np.roll(FLOATS, 2000) / 2
        denoiser.process(FLOATS[:RATE], FLOATS[: -RATE - 1 : -1])
        self.assertIsNone(denoiser.echo_removed_db)
        denoiser.reset()
        denoiser.process(echo[: 3 * RATE], DEMO[: 3 * RATE])
        self.assertGreater(denoiser.echo_removed_db, 20)
        left = denoiser.process(echo[3 * RATE :], DEMO[3 * RATE :])
        self.assertLess(left.std(), echo[3 * RATE :].std() / 30)
        for samples, reference in [(echo, echo[1:]), (np.zeros((4, 2)), None)]:
            with self.assertRaisesRegex(ValueError, "shape"):
                denoiser.process(samples, reference)

    def test_the_agc_can_be_switched_on(self):
        quiet, denoiser = FLOATS / 10, tdc_live.Denoiser(RATE)
        denoiser.agc = True
        result = denoiser.process(quiet)
        assert_array_equal(result, tdc_live.Denoiser(RATE, agc=True).process(quiet))
        self.assertGreater(result.std(), 3 * quiet.std())

    def test_a_worker_process_gets_the_settings_and_a_new_stream(self):
        denoiser = tdc_live.Denoiser(RATE, 2, reference_channels=1, quality="high", agc=True)
        denoiser.mu, stereo = 2, DEMO[:RATE].reshape(-1, 2)
        expected = denoiser.process(stereo, stereo[:, 0])
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            result = pool.submit(denoiser.process, stereo, stereo[:, 0]).result()
        assert_array_equal(result, expected)


class Threads(unittest.TestCase):
    """These run on a free-threaded Python too."""

    def test_it_lets_go_of_the_gil(self):
        # Only while one thread is inside the library can another find the denoiser busy.
        denoiser, was_busy = tdc_live.Denoiser(RATE, quality="best"), False

        def work():
            # With no GIL, this thread may be the one that finds it busy.
            while True:
                with contextlib.suppress(RuntimeError):
                    return denoiser.process(FLOATS)

        worker = threading.Thread(target=work)
        worker.start()
        while worker.is_alive() and not was_busy:
            try:
                denoiser.reset()
            except RuntimeError:
                was_busy = True
        worker.join()
        self.assertTrue(was_busy)

    def test_threads_get_the_same_samples_and_a_free_threaded_python_stays_so(self):
        def work(_):
            clip = FLOATS[: RATE // 2]
            stream = tdc_live.Denoiser(RATE).process(clip)
            return np.r_[stream, tdc_live.denoise(clip, RATE), series.clean(clip[:999]).values]

        with ThreadPoolExecutor(4) as pool:
            assert_array_equal(list(pool.map(work, range(4))), [work(0)] * 4)
        if sysconfig.get_config_var("Py_GIL_DISABLED"):
            self.assertFalse(sys._is_gil_enabled())

    def test_a_signal_handler_runs_during_a_long_call_and_can_stop_it(self):
        # Python alone would run the handler once, after the call. Three runs show it ran within.
        def interrupt_at_the_third(_, frame):
            runs.append((frame.f_code, frame.f_lineno))
            if runs.count(runs[-1]) == 3:
                signal.setitimer(signal.ITIMER_REAL, 0)
                raise KeyboardInterrupt

        self.addCleanup(signal.signal, signal.SIGALRM, signal.SIG_DFL)
        self.addCleanup(signal.setitimer, signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, interrupt_at_the_third)
        long = np.tile(FLOATS, 60)
        for function, arguments in [
            (tdc_live.denoise, (long, RATE)),
            (tdc_live.Denoiser(RATE, quality="best").process, (long,)),
            (series.rossler, (5_000_000,)),
        ]:
            runs = []
            signal.setitimer(signal.ITIMER_REAL, 0.05, 0.05)
            self.assertRaises(KeyboardInterrupt, function, *arguments)


class Series(unittest.TestCase):
    clean = series.rossler(4000)
    noise, record = np.random.default_rng(1).normal(0, clean.std(), (2, 4000))
    noisy = clean + noise

    def test_it_gives_what_the_program_gives(self):
        files = {
            f"{name}.txt": "\n".join(map(repr, getattr(self, name).tolist())).encode()
            for name in ("noisy", "noise", "record")
        }
        for flags, options in [
            ([], {}),
            (["--dimension", "2"], {"dimension": 2}),
            (["--noise", "record.txt"], {"noise": self.record}),
            (
                ["--noise", "record.txt", "--surrogates", "3"],
                {"noise": self.record, "surrogates": 3},
            ),
            (["--paired-noise", "noise.txt", "--mu", "2"], {"paired_noise": self.noise, "mu": 2}),
        ]:
            text = program(["series", "noisy.txt", "-o", "out.txt", *flags], files, ".txt")
            result = series.clean(self.noisy, **options)
            assert_array_equal(result.values, [float(it) for it in text.split()])
        self.assertAlmostEqual(result.snr_db_after.mean, series.snr_db(self.clean, result.values))

    def test_the_projectors_are_the_papers(self):
        s, n, r = (
            np.lib.stride_tricks.sliding_window_view(it, 8)
            for it in (self.noisy, self.noise, self.record / 2)
        )
        general = np.linalg.lstsq(s + n, s - n, rcond=None)[0]
        assert_allclose(
            series.projector(self.noisy, 8, mu=2, paired_noise=self.noise), general, atol=1e-9
        )
        covariance = np.linalg.solve(s.T @ s + 3 * r.T @ r, s.T @ s - r.T @ r)
        assert_allclose(
            series.projector(self.noisy, 8, mu=2, noise=self.record / 2), covariance, atol=1e-9
        )
        eofs = np.linalg.eigh(s.T @ s)[1][:, -2:]
        assert_allclose(series.projector(self.noisy, 8, dimension=2), eofs @ eofs.T, atol=1e-9)

    def test_neighbours_and_surrogates(self):
        self.assertEqual(series.false_neighbours(series.rossler(9000)).dimension, 3)
        surrogates = series.Surrogates(self.clean[::2])
        assert_array_equal(surrogates.generate(500, 1), surrogates.generate(500, 1))
        self.assertTrue(np.isin(surrogates.generate(500, 2), self.clean).all())
        self.assertGreater(surrogates.radius, 0)
        copy = pickle.loads(pickle.dumps(surrogates))
        assert_array_equal(copy.generate(500, 1), surrogates.generate(500, 1))

    def test_bad_arguments_are_named(self):
        for words, values, options in [
            ("too few", [1, 2, 3], {}),
            ("finite", [np.nan] * 99, {}),
            ("one dimension", np.zeros((99, 2)), {}),
            ("window", self.noisy, {"window": 1}),
            ("record of the noise", self.noisy, {"mu": 1}),
            ("not both", self.noisy, {"noise": self.noise, "paired_noise": self.noise}),
            ("differ", self.noisy, {"paired_noise": self.noise[1:]}),
        ]:
            for function in (series.clean, series.projector):
                with self.subTest(words), self.assertRaisesRegex(ValueError, words):
                    function(values, **options)


if __name__ == "__main__":
    unittest.main()
