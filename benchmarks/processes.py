"""Running Python afresh, to see what a user waits for and how much memory it takes."""

import os
import subprocess
import sys
import time


def run_python(*arguments, **environment):
    """What it printed, and the seconds that it took."""
    start = time.perf_counter()
    done = subprocess.run(
        [sys.executable, *arguments],
        env=os.environ | environment,
        capture_output=True,
        text=True,
        check=True,
    )
    return done.stdout + done.stderr, time.perf_counter() - start
