"""Run the gallery's scripts, and keep what each prints and the pictures that its page shows.

python docs/tools/draw_gallery.py [NAME ...]
"""

import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

from PIL import Image

GALLERY = Path(__file__).resolve().parent.parent / "gallery"
WIDEST = 1400  # pixels


def draw(name: str) -> None:
    """The page's picture `output/NAME/FILE.png` is the one called `FILE.png` among all that the script writes."""
    output = GALLERY / "output" / name
    output.mkdir(parents=True, exist_ok=True)
    page = (GALLERY / f"{name}.md").read_text(encoding="utf-8")
    environment = os.environ | {"MPLBACKEND": "agg", "PYTHONIOENCODING": "utf-8"}
    with tempfile.TemporaryDirectory() as scratch:
        command = [sys.executable, GALLERY / f"{name}.py"]
        printed = subprocess.run(command, cwd=scratch, env=environment, check=True, stdout=subprocess.PIPE).stdout
        (output / "printed.txt").write_bytes(printed)
        for picture in re.findall(rf"\(output/{name}/(\w+\.png)\)", page):
            (written,) = Path(scratch).rglob(picture)
            save_small(written, output / picture)


def save_small(source: Path, target: Path) -> None:
    with Image.open(source) as original:
        image = original.convert("RGB")
    image.thumbnail((WIDEST, 2 * WIDEST), Image.Resampling.LANCZOS)
    image.quantize(colors=256, method=Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE).save(target, optimize=True)


if __name__ == "__main__":
    for name in sys.argv[1:] or sorted(script.stem for script in GALLERY.glob("*.py")):
        print(f"Drawing {name}", flush=True)
        draw(name)
