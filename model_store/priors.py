"""What is assumed before any data. The scripts in tools/forecasts fit it and write priors.json."""

import json
from pathlib import Path
from typing import Any

FILE = Path(__file__).with_name("priors.json")
PRIORS: dict[str, Any] = json.loads(FILE.read_text())
