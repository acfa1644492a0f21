"""Redraw the pictures in docs/images from the demo: ``python docs/draw_images.py``."""

from pathlib import Path
from tempfile import TemporaryDirectory

from PIL import Image

import gpu_tsevents as te
from gpu_tsevents.cli import main

_COLOURS = 128


def copy_small(source: Path, images: Path) -> None:
    """Copy a folder's pictures with a palette, which cuts them to about a third."""
    images.mkdir(exist_ok=True)
    for path in source.glob("*.png"):
        with Image.open(path) as picture:
            small = picture.convert("RGB").quantize(_COLOURS, Image.Quantize.MAXCOVERAGE)
        small.save(images / path.name, optimize=True)


if __name__ == "__main__":
    with TemporaryDirectory() as folder:
        if code := main(["demo", folder]):
            raise SystemExit(code)
        waves = te.co_anomalies(te.simulate.globe(2, 8, n_waves=6).data, method="connected")
        waves.plot_maps(0).savefig(Path(folder, "connected.png"), dpi=80)
        copy_small(Path(folder), Path(__file__).parent / "images")
