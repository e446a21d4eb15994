"""Where the programs under test are."""

import os
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
BUILD = ROOT / os.environ.get("SIPSIEVE_BUILD", "build")
SIPSIEVE = Path(os.environ.get("SIPSIEVE", BUILD / "sipsieve")).absolute()
FLOOD = BUILD / "tests/flood"
