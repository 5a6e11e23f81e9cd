"""The bundle that TDC_VST3 names, in pedalboard, held to the program that TDC_PROGRAM names."""

import os
import subprocess
import tempfile
import unittest

import numpy as np
import pedalboard
from numpy.testing import assert_array_equal
from pedalboard.io import AudioFile

RATE = 48000
with AudioFile(os.environ["TDC_DEMO"]) as clip:
    MONO = clip.read(3 * RATE)
STEREO = np.r_[MONO, MONO[:, ::-1]]


def plugin():
    return pedalboard.load_plugin(os.environ["TDC_VST3"])


def expected(samples, *flags):
    line = [os.environ["TDC_PROGRAM"], "clean", "-", "-", "--quiet", "--raw", "f32le"]
    line += ["--rate", str(RATE), "--channels", str(len(samples)), "--floor", "-30", *flags]
    with tempfile.TemporaryDirectory() as home:
        raw = subprocess.check_output(line, input=samples.T.tobytes(), env={"HOME": home})
    return np.frombuffer(raw, "f4").reshape(-1, len(samples)).T


class Host(unittest.TestCase):
    """pedalboard cuts the latency that a plugin reports, so equal samples show that it is right."""

    def test_it_gives_the_librarys_samples(self):
        effect = plugin()
        for samples in (MONO, STEREO):
            for size in (8192, 333):
                assert_array_equal(effect(samples, RATE, buffer_size=size), expected(samples))
            self.assertEqual(effect.reported_latency_samples, 480)

    def test_each_quality_has_its_latency(self):
        effect = plugin()
        for quality, latency in (("high", 960), ("best", 2880), ("fast", 480)):
            effect.quality = quality
            assert_array_equal(effect(MONO, RATE), expected(MONO, "--quality", quality))
            self.assertEqual(effect.reported_latency_samples, latency)

    def test_its_state_is_restored(self):
        first, second = plugin(), plugin()
        first.quality, first.gate_db, first.mu = "high", 50, 0.5
        result = first(MONO, RATE)
        assert_array_equal(
            result, expected(MONO, "--quality", "high", "--gate", "50", "--mu", "0.5")
        )
        second.raw_state = first.raw_state
        self.assertEqual((second.quality, second.gate_db), ("high", 50))
        assert_array_equal(second(MONO, RATE), result)


if __name__ == "__main__":
    unittest.main()
