"""Makes a virtual environment with pip in it, even on a Debian whose Python lacks ensurepip."""

import importlib.util
import subprocess
import sys

from tools.debian import apt_install


def main() -> None:
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("headrace needs Python 3.11 or later. Name one with: make PYTHON=python3.11")
    if importlib.util.find_spec("ensurepip") is None:
        apt_install(["python3-venv"])
    subprocess.run([sys.executable, "-m", "venv", sys.argv[1]], check=True)


if __name__ == "__main__":
    main()
