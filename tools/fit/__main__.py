"""Regenerates the detectors' fitted constants: python -m tools.fit [--seed N] [--only PART] [FILE ...]

The adaptive preset is fitted on simulated markets drawn from the seed, which are not those that `jumpwatch
calibrate` reports on. The early test is fitted on the files of real US bars; without any it stays as it is.
Moves are fitted on simulated markets and the first of those files.
"""

import argparse
import json
import subprocess
import sys

from consumers.signals.fitted import PATH
from tools.fit.adaptive import fit_adaptive
from tools.fit.early import fit_early
from tools.fit.moves import fit_moves


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("files", nargs="*", metavar="FILE")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--only", choices=("adaptive", "early", "move"))
    given = parser.parse_args()
    if given.only in (None, "adaptive"):
        _write("adaptive", fit_adaptive(given.seed)._asdict())
    if not given.only and given.files:
        for part in ("early", "move"):  # afresh, so that the constants just written apply
            command = [sys.executable, "-m", "tools.fit", "--only", part, "--seed", str(given.seed)]
            subprocess.run([*command, *given.files], check=True)
    if given.only == "early" and given.files:
        _write("early", fit_early(given.files, given.seed)._asdict())
    if given.only == "move" and given.files:
        _write("move", fit_moves(given.files[0], given.seed)._asdict())


def _write(part: str, values: dict[str, float]) -> None:
    PATH.write_text(json.dumps(json.loads(PATH.read_text()) | {part: values}, indent=2) + "\n")


if __name__ == "__main__":
    main()
