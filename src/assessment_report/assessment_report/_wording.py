"""Numbers and times as people read them."""

from datetime import datetime

from assessment_core._protocol import Measure

NOT_MEASURED = "not measured"
SIMULATED = "SIMULATED: these data come from a computer model, not from a child."

_UNIT_SYMBOLS = {"deg": "°", "deg/s": "°/s", "m/s^2": "m/s²", "m/s^3": "m/s³", "m/s2": "m/s²", "m/s3": "m/s³", "1": ""}
# A smaller stamp counts from a device's or a simulator's start, and is no date.
_YEAR_2000_NS = 946_684_800 * 10**9


def quantity(value: float | None, measure: Measure) -> str:
    if value is None:
        return NOT_MEASURED
    number = f"{round(value, measure.decimals) + 0.0:.{measure.decimals}f}"  # Adding zero drops the sign of -0.
    unit = _UNIT_SYMBOLS.get(measure.unit, measure.unit)
    return number + (unit if unit.startswith("°") else f" {unit}".rstrip())


def duration(seconds: float) -> str:
    minutes, rest_s = divmod(round(seconds), 60)
    return f"{minutes} min {rest_s} s" if minutes else f"{rest_s} s"


def date(start_ns: int) -> str | None:
    """In this computer's time zone, which is named; None where the recording has no clock time."""
    if not _YEAR_2000_NS <= start_ns < 2**63:
        return None
    start = datetime.fromtimestamp(start_ns // 10**9).astimezone()
    return f"{start.day} {start:%B %Y, %H:%M %Z}"


def words(name: str) -> str:
    return name.replace("_", " ")
