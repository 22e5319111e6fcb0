import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import xlvapricing

KERNEL = """
from xlvapricing import (
    helper,
)
from xlvapricing.numerics.jit import kernel

@kernel
def charge(fund):
    return helper.scaled(fund)
"""
HELPER = """
from xlvapricing.numerics.jit import inline
from xlvapricing.rates import FEE

@inline
def scaled(fund):
    return FEE * fund
"""
RUN = "from xlvapricing.charges import charge; print(charge(100.0), len(charge.stats.cache_hits))"


@pytest.fixture
def package(tmp_path, monkeypatch):
    """A package with our compiler, and a kernel whose constant lies two files away."""
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    folder = tmp_path / "xlvapricing"
    numerics = Path(xlvapricing.__file__).parent / "numerics"
    shutil.copytree(numerics, folder / "numerics", ignore=shutil.ignore_patterns("__pycache__"))
    sources = {"__init__": "", "charges": KERNEL, "helper": HELPER, "rates": "FEE = 0.5"}
    for name, source in sources.items():
        (folder / f"{name}.py").write_text(source)
    return folder


def charge_and_whether_loaded(package):
    command = [sys.executable, "-B", "-c", RUN]
    done = subprocess.run(command, cwd=package.parent, capture_output=True, text=True, check=True)
    charge, hits = done.stdout.split()
    return float(charge), hits == "1"


def test_an_upgrade_of_another_file_compiles_the_kernel_again(package):
    assert charge_and_whether_loaded(package) == (50, False)
    (old_code,) = package.glob("__pycache__/*.nbc")
    stale = old_code.read_bytes()
    (package / "rates.py").write_text("FEE = 0.2")
    assert charge_and_whether_loaded(package) == (20, False)
    old_code.write_bytes(stale)  # as if the process had died between the index and the code
    assert charge_and_whether_loaded(package) == (20, False)


def test_a_damaged_cache_compiles_again_and_is_mended(package):
    charge_and_whether_loaded(package)
    (index,), (code,) = (package.glob(f"__pycache__/*.{kind}") for kind in ("nbi", "nbc"))
    index.write_bytes(index.read_bytes()[: index.stat().st_size // 2])
    assert charge_and_whether_loaded(package) == (50, False)
    damaged = bytearray(code.read_bytes())
    damaged[len(damaged) // 4] ^= 0xFF  # still a pickle, but of other machine code
    code.write_bytes(damaged)
    assert charge_and_whether_loaded(package) == (50, False)
    assert charge_and_whether_loaded(package) == (50, True)
