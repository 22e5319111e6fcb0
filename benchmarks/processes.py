"""Running Python afresh, to see what a user waits for and how much memory it takes."""

import os
import subprocess
import sys
import time
from pathlib import Path

# An installer compiles a package to bytecode, as it did the peers. In a checkout the first run must.
_AS_INSTALLED = {"PYTHONDONTWRITEBYTECODE": ""}


def run_python(*arguments, **environment):
    """What it printed, and the seconds that it took."""
    start = time.perf_counter()
    done = subprocess.run(
        [sys.executable, *arguments],
        env=os.environ | _AS_INSTALLED | environment,
        capture_output=True,
        text=True,
        check=True,
    )
    return done.stdout + done.stderr, time.perf_counter() - start


def peak_megabytes():
    # Not getrusage, whose peak a process inherits from its parent. So this needs Linux.
    (line,) = (
        each for each in Path("/proc/self/status").read_text().splitlines() if "VmHWM" in each
    )
    return int(line.split()[1]) * 1024 / 1e6
