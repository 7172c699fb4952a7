"""The slow half of scripts/setup: install.py ROOT VENV [EXTRA ...], with the stamp on standard input."""

import fcntl
import subprocess
import sys
import venv
from pathlib import Path


def install(root: Path, folder: Path, extras: list[str], stamp: bytes) -> None:
    stamps = [folder / f"qhw-{extra}.stamp" for extra in ("base", *extras)]
    python, made_for = folder / "bin" / "python", folder / "qhw-root"
    # An environment cannot be moved, and one whose creation was interrupted is no use.
    if not (python.exists() and made_for.exists() and made_for.read_text() == str(root)):
        print(f"Setting up {folder}. The first time takes a minute or two.")
        venv.create(folder, clear=(folder / "pyvenv.cfg").exists(), symlinks=True, with_pip=True)
        made_for.write_text(str(root))
    if not all(path.exists() and path.read_bytes() == stamp for path in stamps):
        project = f".[{','.join(extras)}]" if extras else "."
        pip = [
            python,
            "-m",
            "pip",
            "install",
            "--quiet",
            "--disable-pip-version-check",
            "--editable",
            project,
        ]
        subprocess.run(pip, cwd=root, check=True)
        for path in stamps:
            path.write_bytes(stamp)


def main() -> None:
    root, folder, *extras = sys.argv[1:]
    # Overlapping ticks may all find the environment out of date.
    with open(f"{folder}.lock", "w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        try:
            install(Path(root), Path(folder), extras, sys.stdin.buffer.read())
        except subprocess.CalledProcessError:
            sys.exit("Setting up failed. It needs pip's network access and, on Debian, the python3-venv package.")


if __name__ == "__main__":
    main()
