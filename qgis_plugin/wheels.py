"""Gather the engine's libraries for a computer with no network, or check that they all have wheels.

    python qgis_plugin/wheels.py folder windows 3.12 FOLDER
    python qgis_plugin/wheels.py check

It needs uv (pip install uv), because pip alone picks the dependencies of the computer that it runs on.
"""

import argparse
import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

PROJECT = Path(__file__).resolve().parents[1] / "pyproject.toml"
PYTHONS = ("3.11", "3.12", "3.13", "3.14", "3.15")
OLDEST_GLIBC_MINOR = 28
# uv's name for each platform, and the tags of its wheels.
PLATFORMS = {
    "windows": ("x86_64-pc-windows-msvc", ["win_amd64"]),
    "macos-arm64": ("aarch64-apple-darwin", ["macosx_{macos}_0_arm64"]),
    "macos-x86_64": ("x86_64-apple-darwin", ["macosx_{macos}_0_x86_64"]),
    "linux": (
        f"x86_64-manylinux_2_{OLDEST_GLIBC_MINOR}",
        ["manylinux2014_x86_64", *(f"manylinux_2_{minor}_x86_64" for minor in range(5, OLDEST_GLIBC_MINOR + 1))],
    ),
}


def resolve(platform: str, python: str, macos: int) -> subprocess.CompletedProcess[str]:
    """Ask uv for a version of each library that has a wheel there. They are in its output, one to a line."""
    command = [sys.executable, "-m", "uv", "pip", "compile", str(PROJECT), "--quiet", "--no-header", "--no-annotate"]
    command += ["--only-binary", ":all:", "--python-platform", PLATFORMS[platform][0], "--python-version", python]
    variables = {**os.environ, "MACOSX_DEPLOYMENT_TARGET": f"{macos}.0"}
    return subprocess.run(command, env=variables, capture_output=True, text=True, check=False)


def gather(platform: str, python: str, macos: int, folder: Path) -> int:
    """Download the wheels into a folder, and return pip's exit code."""
    resolved = resolve(platform, python, macos)
    if resolved.returncode:
        sys.exit(resolved.stderr)
    command = [sys.executable, "-m", "pip", "download", "--no-deps", "--only-binary", ":all:", "--dest", str(folder)]
    command += ["--python-version", python]
    for tag in PLATFORMS[platform][1]:
        command += ["--platform", tag.format(macos=macos)]
    with tempfile.TemporaryDirectory() as scratch:
        pins = Path(scratch, "requirements.txt")
        pins.write_text(resolved.stdout, encoding="utf-8")
        return subprocess.run([*command, "--requirement", str(pins)], check=False).returncode


def check(macos: int) -> int:
    """Print whether each platform and Python has every wheel, and return 1 if one does not."""
    failed = False
    for platform in PLATFORMS:
        for python in PYTHONS:
            resolved = resolve(platform, python, macos)
            lacking = re.search(r"([\w.-]+)\S* has no (usable )?wheels", resolved.stderr)
            fault = f"no wheel of {lacking[1]}" if lacking else resolved.stderr
            print(f"{platform}, Python {python}: {fault if resolved.returncode else 'all wheels'}", flush=True)
            failed = failed or bool(resolved.returncode)
    return int(failed)


def main() -> int:
    """Run the command line."""
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    commands = parser.add_subparsers(dest="command", required=True)
    folder = commands.add_parser("folder", help="download the wheels for one platform and Python")
    folder.add_argument("platform", choices=PLATFORMS)
    folder.add_argument("python", help="the version that will hold the engine, such as 3.12")
    folder.add_argument("folder", type=Path)
    folder.add_argument("--macos", type=int, default=14, help="the oldest macOS to serve (default: 14)")
    checking = commands.add_parser("check", help="resolve every platform and Python")
    checking.add_argument("--macos", type=int, default=15, help="the version of macOS (default: 15)")
    given = parser.parse_args()
    if given.command == "check":
        return check(given.macos)
    return gather(given.platform, given.python, given.macos, given.folder)


if __name__ == "__main__":
    sys.exit(main())
