"""Installs the pinned packages of a recording, from PyPI or npm."""

import shutil
import subprocess
import sys


def install(packages, folder, *, node):
    """Put the packages in `folder`, unless an earlier run left the same ones there."""
    stamp, wanted = folder / "installed.txt", "\n".join(packages)
    if stamp.exists() and stamp.read_text() == wanted:
        return
    if folder.exists():
        shutil.rmtree(folder)
    folder.mkdir(parents=True)
    if not node:
        uv = [sys.executable, "-m", "uv", "--quiet", "--no-config"]
        subprocess.run([*uv, "venv", "--python", sys.executable, folder], check=True)
        subprocess.run([*uv, "pip", "install", "--python", folder, *packages], check=True)
    else:
        quiet = ["--ignore-scripts", "--no-audit", "--no-fund", "--prefer-offline", "--loglevel=error"]
        subprocess.run(["npm", "install", "--prefix", folder, *quiet, *packages], check=True)
    stamp.write_text(wanted)
