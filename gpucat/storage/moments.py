"""Datetimes and their time zones in JSON."""

import datetime as dt
import re
from contextlib import suppress
from typing import Any
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

_ZONE_NAME = re.compile(r"[A-Za-z0-9_+-]+(/[A-Za-z0-9_+-]+){0,3}")


def zone_name(zone: dt.tzinfo | None) -> str | None:
    """As the IANA database has it. zoneinfo calls that `key`, and pytz `zone`."""
    name = getattr(zone, "key", None) or getattr(zone, "zone", None)
    return name if isinstance(name, str) else None


def named_zone(name: str | None) -> dt.tzinfo | None:
    """None if this machine does not know the name."""
    if name is not None and _ZONE_NAME.fullmatch(name):
        with suppress(ZoneInfoNotFoundError, OSError, ValueError):
            return ZoneInfo(name)
    return None


def write_clock(value: dt.datetime | dt.time) -> dict[str, Any]:
    return {"iso": value.isoformat(), "zone": zone_name(value.tzinfo), "fold": value.fold}


def read_clock(kind: Any, node: dict[str, Any]) -> Any:
    """The zone is used only if it still gives the saved offset, so the instant never moves."""
    value = kind.fromisoformat(node["iso"]).replace(fold=node["fold"])
    if (zone := named_zone(node["zone"])) is None:
        return value
    zoned = value.replace(tzinfo=zone)
    return zoned if zoned.utcoffset() == value.utcoffset() else value
