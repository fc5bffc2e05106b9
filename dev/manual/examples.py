"""Run the `sh` and `python` blocks of the manual's pages in a scratch copy of what they need."""

import argparse
import os
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

ROOT = Path(__file__).parents[2]
_SET_UP = (
    "make ",
    "pip ",
    "python -m dev",
    "dpseg mark",
    "dpseg check phases --points 200\n",
    "ssh ",
)  # Blocks that install, need other data or another machine, or wait for a user


def run_page(page: Path, folder: Path, wanted: Callable[[str], bool] = bool) -> int:
    """Run a page's `wanted` blocks in order, and return how many. Raises if one fails."""
    for name in ("sample_images", "dev/manual"):
        shutil.copytree(ROOT / name, folder / name, dirs_exist_ok=True)
    environment = os.environ | {
        "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    }
    blocks = re.findall(r"^```(sh|python)\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE)
    blocks = [
        (kind, code) for kind, code in blocks if wanted(code) and not code.startswith(_SET_UP)
    ]
    for kind, code in blocks:
        line = ["bash", "-ec", code] if kind == "sh" else [sys.executable, "-c", code]
        subprocess.run(line, cwd=folder, env=environment, check=True, stdin=subprocess.DEVNULL)
    return len(blocks)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("pages", nargs="*", type=Path, default=sorted(ROOT.glob("docs/*.md")))
    for page in parser.parse_args().pages:
        with tempfile.TemporaryDirectory() as folder:
            print(f"{page.name}: {run_page(page, Path(folder))} examples ran", flush=True)


if __name__ == "__main__":
    main()
