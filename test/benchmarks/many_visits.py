"""Time and memory of a study's commands, with ten times the visits.

python test/benchmarks/many_visits.py [--visits 30]
"""

import argparse
import shutil
import tempfile
from datetime import datetime, timedelta
from pathlib import Path

from full_load import ASSESS, cost_of, load_in_words

PROTOCOL = "level_walk"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--visits", type=int, default=30, help="in the smaller study")
    visits = parser.parse_args().visits
    with tempfile.TemporaryDirectory() as scratch:
        study, out = Path(scratch, "study"), Path(scratch)
        cost_of(ASSESS, "study", "simulate", study, "--protocol", PROTOCOL, "--per-group", 1, "--visits", 1)
        originals = sorted(study.glob(f"*/*_{PROTOCOL}"))
        made = len(originals)
        for count in (visits, 10 * visits):
            for number in range(made, count):
                original, start = originals[number % len(originals)], datetime.now() - timedelta(days=number)
                shutil.copytree(original, original.with_name(f"{start:%Y%m%d-%H%M%S}_{PROTOCOL}"))
            made = count
            for verb, *words in (
                ("export", "--out", out / "all.csv"),
                ("progress", "SIM01", "--out", out / "one.html"),
            ):
                print(f"{count} visits, {verb}: {cost_of(ASSESS, 'study', verb, study, *words, '--force')}")
        print(load_in_words())


if __name__ == "__main__":
    main()
