"""Installs the pinned packages of a recording, from PyPI, npm or Maven Central."""

import shutil
import subprocess
import sys

from tests.recorder.maven import install_jars


def install(packages, folder, *, node=False, java=False):
    """Put the packages in `folder`, unless an earlier run left the same ones there."""
    stamp, wanted = folder / "installed.txt", "\n".join(packages)
    if stamp.exists() and stamp.read_text() == wanted:
        return
    if folder.exists():
        shutil.rmtree(folder)
    folder.mkdir(parents=True)
    if java:
        install_jars(packages, folder)
    elif node:
        quiet = ["--ignore-scripts", "--no-audit", "--no-fund", "--prefer-offline", "--loglevel=error"]
        subprocess.run(["npm", "install", "--prefix", folder, *quiet, *packages], check=True)
    else:
        uv = [sys.executable, "-m", "uv", "--quiet", "--no-config"]
        subprocess.run([*uv, "venv", "--python", sys.executable, folder], check=True)
        subprocess.run([*uv, "pip", "install", "--python", folder, *packages], check=True)
    stamp.write_text(wanted)
