"""Times of day as people type them, in seconds since midnight."""

import re

from softplc.files.workbook import Decimal

DAY_S = 86_400

_CLOCK = re.compile(
    r"""(?P<hours>\d{1,2})
        (?: \s?[:h]\s?(?P<minutes>\d\d) (?:\s?[:.m]\s?(?P<seconds>\d\d)(?:[.,]0+)?s?)?
          | [.,'](?P<dotted>\d\d) (?:[.:](?P<dotted_seconds>\d\d))?
          | (?P<run_on>\d\d)
          | (?=\s?[hap]) )
        \s?(?P<half_minute>½)?
        \s?(?:h|hs|hrs?|min|m|(?P<noon>[ap])\.?\s?m)?\.?""",
    re.VERBOSE | re.ASCII,
)
# A spreadsheet counts days from the turn of 1900, and shows a time past midnight on such a date.
_EPOCH = re.compile(r"(?:1899-12-3[01]|1900-01-0(?P<days>[01]))[ t](?P<clock>.*)")
_DAY_FRACTION = re.compile(r"[01][.,]\d{3,}", re.ASCII)


def parse_time(text: str) -> int:
    """Hours may run on to 47, for the day after. Raises ValueError with the cause and the mend."""
    words = " ".join(text[:50].casefold().split())
    if _DAY_FRACTION.fullmatch(words):
        return round(float(words.replace(",", ".")) * DAY_S)
    if isinstance(text, Decimal):
        raise ValueError(f"{text} is a number, which may have lost a zero; write it like 8:30")
    days = 0
    if dated := _EPOCH.fullmatch(words):
        days, words = int(dated["days"] or 0), dated["clock"]
    if found := _CLOCK.fullmatch(words):
        hours = int(found["hours"])
        minutes = int(found["minutes"] or found["dotted"] or found["run_on"] or 0)
        seconds = int(found["seconds"] or found["dotted_seconds"] or 0)
        seconds += 30 if found["half_minute"] else 0
        if minutes < 60 and seconds < 60 and (1 <= hours <= 12 if found["noon"] else hours < 48):
            if found["noon"]:
                hours = hours % 12 + (12 if found["noon"] == "p" else 0)
            return days * DAY_S + hours * 3600 + minutes * 60 + seconds
    raise ValueError(f"{text[:50]} is not a time of day; write it like 8:05 or 20:05:30")


def spelt(time_s: float) -> str:
    minutes, seconds = divmod(round(time_s), 60)
    return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
