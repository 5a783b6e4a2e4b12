"""What the notebooks share: the nearcount command, run in a scratch folder."""

import atexit
import functools
import json
import os
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt

REPOSITORY = Path(__file__).resolve().parent.parent
# Commands run in this folder, which starts with a copy of examples/.
FOLDER = Path(tempfile.mkdtemp(prefix="nearcount-"))
atexit.register(shutil.rmtree, FOLDER, ignore_errors=True)
shutil.copytree(REPOSITORY / "examples", FOLDER / "examples")
os.environ.pop("NEARCOUNT_CACHE", None)  # A rehearsal must not touch the cache of a real study.

plt.rcParams.update({"figure.dpi": 90, "figure.constrained_layout.use": True, "axes.spines.top": False, "axes.spines.right": False})


@functools.cache
def binary() -> Path:
    """Return $NEARCOUNT, else the nearcount on PATH, else one built from this clone."""
    named = os.environ.get("NEARCOUNT")
    if found := shutil.which(named or "nearcount"):
        return Path(found).resolve()
    if named:
        raise FileNotFoundError(f"NEARCOUNT is {named!r}, which is not a program")
    subprocess.run(["go", "build", "-o", FOLDER / "nearcount", "./cmd/nearcount"], cwd=REPOSITORY, check=True)
    return FOLDER / "nearcount"


def call(arguments: str) -> subprocess.CompletedProcess[str]:
    """Run nearcount with arguments written as in a shell."""
    done = subprocess.run([binary(), *shlex.split(arguments)], cwd=FOLDER, capture_output=True, text=True)
    if done.returncode != 0:
        raise RuntimeError(done.stderr)
    return done


def show(arguments: str) -> None:
    """Print a command's result, and then its warnings."""
    done = call(arguments)
    sys.stdout.write(done.stdout + done.stderr)


def result(arguments: str) -> dict[str, Any]:
    """Return a command's result as JSON."""
    return json.loads(call(arguments + " --json").stdout)


@contextmanager
def service(places: str, source: str, address: str = "127.0.0.1:0") -> Iterator[str]:
    """Hide a file of places behind a store locator on this machine, described in the file `source`. Yield its address."""
    (FOLDER / source).unlink(missing_ok=True)
    command = [binary(), "serve", places, "--addr", address, "--write-source", source]
    with subprocess.Popen(command, cwd=FOLDER, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True) as server:
        try:
            while not (FOLDER / source).exists():
                if server.poll() is not None:
                    raise RuntimeError(server.communicate()[1])
                time.sleep(0.05)
            yield re.findall(r"http://([^/]+)/", (FOLDER / source).read_text())[0]
        finally:
            server.terminate()
