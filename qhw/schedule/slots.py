"""When a cron expression fires, across daylight-saving changes."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from itertools import takewhile
from zoneinfo import ZoneInfo, available_timezones

from cronsim import CronSim, CronSimError

from qhw.errors import InputError, suggest

_SHORTHAND = {"@hourly": "0 * * * *", "@daily": "0 0 * * *", "@weekly": "0 0 * * 0", "@monthly": "0 0 1 * *"}
_LONGEST_SHIFT = timedelta(hours=3)


@dataclass(frozen=True)
class Timetable:
    """A cron expression in a time zone. Make one with `parse`.

    A time that the clocks skip fires just after the gap, and one that they repeat fires the first time.
    An expression that fires in every hour follows real time instead.
    """

    expression: str
    zone: ZoneInfo

    @classmethod
    def parse(cls, cron: str, timezone: str = "UTC") -> "Timetable":
        """Check an expression of five fields and a zone such as "Europe/Zurich"."""
        try:
            zone = ZoneInfo("UTC" if timezone.upper() == "UTC" else timezone)
        except (KeyError, ValueError, OSError):
            raise InputError(f"Unknown timezone {timezone!r}.{suggest(timezone, available_timezones())}") from None
        fields = _SHORTHAND.get(cron.lower(), cron).split()
        if len(fields) != 5:
            raise InputError(f"cron {cron!r} needs five fields: minute, hour, day, month and weekday.")
        try:
            parsed = CronSim(" ".join(fields), datetime(2000, 1, 1))
            next(parsed)
        except (CronSimError, StopIteration) as error:
            raise InputError(f"cron {cron!r} is not valid: {str(error) or 'it never fires'}.") from None
        if len(parsed.hours) < 24:
            # cronsim corrects for clock changes only where neither field starts with a star.
            fields[:2] = (",".join(map(str, sorted(values))) for values in (parsed.minutes, parsed.hours))
        else:
            fields[1] = "*"
        return cls(" ".join(fields), zone)

    def after(self, moment: datetime) -> Iterator[datetime]:
        """Yield the slots after `moment`, in UTC."""
        # Starting early avoids a start inside a repeated hour, where wall-clock order misleads.
        for slot in CronSim(self.expression, (moment - _LONGEST_SHIFT).astimezone(self.zone)):
            if (slot := slot.astimezone(UTC)) > moment:
                moment = slot
                yield slot

    def latest(self, now: datetime) -> datetime:
        """Return the last slot at or before `now`, in UTC."""
        earlier = next(CronSim(self.expression, (now - _LONGEST_SHIFT).astimezone(self.zone), reverse=True))
        start = earlier.astimezone(UTC) - timedelta(seconds=1)
        return max(takewhile(lambda slot: slot <= now, self.after(start)))
