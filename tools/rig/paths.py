"""Where the programs under test are."""

import os
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
SIPSIEVE = Path(os.environ.get("SIPSIEVE", ROOT / "build/sipsieve")).absolute()
FLOOD = Path(os.environ.get("SIPSIEVE_FLOOD", ROOT / "build/tests/flood")).absolute()
