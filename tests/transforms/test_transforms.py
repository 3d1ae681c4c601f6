import numpy as np
import pytest
import pywt
from scipy.fft import next_fast_len

from denoise_cli.dsp.noise_spectrum import NoiseSpectrum
from denoise_cli.dsp.transforms import fourier
from denoise_cli.dsp.transforms.dwt import Dwt
from denoise_cli.dsp.transforms.ends import measure_end
from denoise_cli.dsp.transforms.identity import Identity
from denoise_cli.dsp.transforms.packet import Packet, Padding
from denoise_cli.dsp.transforms.swt import Swt
from tests.material import coloured, white

TRANSFORMS = {
    "dwt": lambda n: Dwt(n, "sym8", 3),
    "dwt biorthogonal": lambda n: Dwt(n, "bior3.5", 3),
    "swt": lambda n: Swt(n, "db4", 3),
    "swt biorthogonal": lambda n: Swt(n, "bior3.5", 3),
    "packet": lambda n: Packet(Padding(n, 300, 16), 16),
    "packet of a shared padding": lambda n: Packet(Padding(n, 300, 40), 10),
    "none": lambda n: Identity(),
}
every_transform = pytest.mark.parametrize("make", TRANSFORMS.values(), ids=TRANSFORMS)


@every_transform
@pytest.mark.parametrize("length", [1, 2, 13, 101, 1024, 5001])
def test_any_length_is_reconstructed(make, length):
    transform, samples = make(length), white(length)
    assert np.allclose(transform.inverse(transform.forward(samples)) + transform.kept(samples), samples, atol=1e-10)


@every_transform
def test_the_end_does_not_wrap_round_to_the_start(make):
    transform, samples = make(3000), np.eye(1, 3000, 2999)[0]
    bands = transform.forward(samples)
    part = transform.inverse([band * (number % 2 == 0) for number, band in enumerate(bands)])
    assert np.abs(part[:1000]).max() < 1e-4 * np.abs(part).max()


@pytest.mark.parametrize("name", ["swt", "packet"])
def test_dropping_bands_causes_no_lag(name):
    transform, samples = TRANSFORMS[name](2001), np.eye(1, 2001, 1000)[0]
    part = transform.inverse([band * (number == 1) for number, band in enumerate(transform.forward(samples))])
    assert np.allclose(part, part[::-1], atol=1e-6)


@every_transform
@pytest.mark.parametrize("pole", [0, 0.7])
def test_each_band_knows_its_noise_gain(make, pole):
    frequencies = np.linspace(0, 0.5, 500)
    spectrum = NoiseSpectrum(frequencies, (1 - pole**2) / np.abs(1 - pole * np.exp(2j * np.pi * frequencies)) ** 2)
    transform = make(200_000)
    measured = [np.mean(np.abs(band) ** 2) for band in transform.forward(coloured(200_000, pole))]
    assert np.allclose(measured, transform.noise_gain(spectrum), rtol=0.05)


@pytest.mark.parametrize("wavelet", ["haar", "db3", "sym8", "bior2.4"])
def test_thresholding_with_swt_is_that_of_pywavelets(wavelet):
    samples = np.cumsum(white(1024))
    approximation, *details = pywt.swt(np.r_[samples, samples[::-1]], wavelet, 4, trim_approx=True)
    expected = pywt.iswt([approximation, *(np.maximum(band, 0.3) for band in details)], wavelet)[:1024]
    transform = Swt(1024, wavelet, 4)
    result = transform.kept(samples) + transform.inverse(np.maximum(transform.forward(samples), 0.3))
    assert np.allclose(result, expected, atol=1e-9)


def test_fast_lengths_are_scipys():
    lengths = [*range(1, 700), 103_681, 2**22 + 1]
    assert [*map(fourier.fast_length, lengths)] == [next_fast_len(length, real=True) for length in lengths]


@pytest.mark.parametrize("length", [64, 211, 1009])
def test_a_slope_that_is_carried_past_the_ends_leaves_no_kink(length):
    ramp = np.arange(float(length))
    slopes = measure_end(ramp, 0.01), measure_end(ramp[::-1], 0.01)
    mirrored, carried = (Swt(length, "sym4", 2, ends=ends) for ends in ([], [slopes]))
    kink, rest = (np.abs(one.forward(ramp[None])[..., one.inside]).max() for one in (mirrored, carried))
    assert rest < kink / 3


@pytest.mark.parametrize("length", [1000, 1 << 15, 64 * 729, 192 * 625, 96 * 1000, 2 * 3**10])
def test_long_ffts_are_numpys(length):
    samples = np.random.default_rng(0).standard_normal(length)
    spectrum = np.fft.rfft(samples)
    assert np.abs(fourier.rfft(samples.astype(np.float32)) - spectrum).max() < 1e-5 * length**0.5
    assert np.abs(fourier.irfft(spectrum.astype(np.complex64)) - samples).max() < 1e-5
