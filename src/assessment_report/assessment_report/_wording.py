"""Numbers and times as people read them."""

from datetime import datetime

from assessment_core._protocol import Measure

NOT_MEASURED = "not measured"
SIMULATED = "SIMULATED: these data come from a computer model, not from a child."

_SYMBOLS = {"deg": "°", "^2": "²", "^3": "³", "/s2": "/s²", "/s3": "/s³"}
# A smaller stamp counts from a device's or a simulator's start, and is no date.
_YEAR_2000_NS = 946_684_800 * 10**9


def quantity(value: float | None, measure: Measure) -> str:
    if value is None:
        return NOT_MEASURED
    if measure.unit == "s" and measure.decimals == 0 and value >= 60:
        return duration(value)
    number = f"{round(value, measure.decimals) + 0.0:.{measure.decimals}f}"  # Adding zero drops the sign of -0.
    unit = "" if measure.unit == "1" else measure.unit
    for plain, symbol in _SYMBOLS.items():
        unit = unit.replace(plain, symbol)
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


def css_text(text: str) -> str:
    """Text for a CSS string, in which nothing can end the string or the style sheet."""
    return "".join(f"\\{ord(character):06x}" for character in text)


def words(name: str) -> str:
    return name.replace("_", " ")
