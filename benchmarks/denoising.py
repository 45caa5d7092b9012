"""`denoise` beside scikit-image's wavelet denoising, with sym8 and BayesShrink."""

from importlib.util import find_spec

import numpy as np

from samplet_cli import denoise

from .measuring import heading, row

SIGNALS, SIZE, DRAWS = ["Blocks", "Bumps", "HeaviSine", "Doppler"], 4096, 3


def errors(clean: np.ndarray, sigma: float) -> np.ndarray:
    """Ours and theirs, as root mean squares over some draws of the noise. Neither is told its level."""
    from skimage.restoration import denoise_wavelet

    points, squares = np.indices(clean.shape).reshape(clean.ndim, -1).T, []
    for seed in range(DRAWS):
        noisy = clean + sigma * np.random.default_rng(seed).standard_normal(clean.shape)
        ours = denoise(points, noisy.ravel()).reshape(clean.shape)
        theirs = denoise_wavelet(noisy, wavelet="sym8", method="BayesShrink")
        squares.append([np.mean((found - clean) ** 2) for found in (ours, theirs)])
    return np.sqrt(np.mean(squares, axis=0))


def main() -> None:
    if not (find_spec("skimage") and find_spec("pywt")):
        print("`pip install scikit-image PyWavelets` in this environment adds the comparison of denoising.")
        return
    from pywt.data import demo_signal
    from skimage.data import camera

    signals = [demo_signal(name, SIZE) for name in SIGNALS]
    ours, theirs = np.transpose([errors(camera() / 255, 0.1), *(errors(7 * s / s.std(), 1) for s in signals)])
    heading("error after denoising", ["camera", *SIGNALS])
    row("`denoise`", ours, ".3f")
    row("scikit-image", theirs, ".3f")
    row("**their ratio**", ours / theirs, ".2f", most=(0.9, 0.8, 0.8, 0.8, 0.8))
