"""CPU time of the simulator, and CPU time and size of a long ride's report. Imports are not counted."""

import sys
import tempfile
import time
from pathlib import Path

from assessment_core import analyze
from assessment_report import write_report
from assessment_sim import simulate


def main(keep: Path | None) -> None:
    simulate("hippotherapy", duration_s=20)
    began_s = time.process_time()
    simulate("hippotherapy", duration_s=1200)
    print(f"Simulating 20 minutes, 13 sensors at 100 Hz: {time.process_time() - began_s:.1f} CPU s")

    results = analyze("hippotherapy", simulate("hippotherapy", duration_s=1800, drift_deg=6).recording)
    with tempfile.TemporaryDirectory() as folder:
        path = keep or Path(folder, "report.html")
        began_s = time.process_time()
        write_report(results, path)
        print(f"Report on 30 minutes: {time.process_time() - began_s:.2f} CPU s, {path.stat().st_size / 1e6:.1f} MB")


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else None)
