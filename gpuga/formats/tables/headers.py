"""Recognising the role of a column (latitude, x, origin, label and so on) from its name.

The readers of points, edges and matrices use these lists, which cover many languages.
"""

import logging
import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache

from gpuga.errors import InputError
from gpuga.problem.route import folded

logger = logging.getLogger("gpuga")


def _words(text: str) -> frozenset[str]:
    return frozenset(folded(word) for word in text.split())


ROLE_NAMES = {
    "latitude": "lat latitude lattitude latitud latitudine latitudes lats latdd declat breite "
    "breitengrad breedte breedtegraad breddegrad bredd leveysaste szerokość šířka szélesség enlem "
    "широта πλάτος 纬度 緯度 위도 lintang intptlat",
    "longitude": "lon lng long longitude longtitude longitud longitudine longitudes lons lngs "
    "londd longdd declon declong länge laenge längengrad laengengrad lengte lengtegraad lengdegrad "
    "længdegrad pituusaste długość délka hosszúság boylam долгота довгота μήκος 经度 経度 經度 "
    "경도 bujur intptlong intptlon",
    "x": "x xs xcoord xcoordinate coordx xpos posx xcor easting eastings east rechtswert",
    "y": "y ys ycoord ycoordinate coordy ypos posy ycor northing northings north hochwert",
    "z": "z zs zcoord zcoordinate coordz zpos posz zcor",
    "origin": "from origin orig source src start tail von de desde origen origine da van откуда "
    "u i a node1 city1 id1 point1 inputid infid var1",
    "destination": "to destination dest dst target end head nach ziel vers hasta destino naar куда "
    "v j b node2 city2 id2 point2 targetid nearfid var2",
    "weight": "distance dist weight cost length km kilometres kilometers miles metres meters time "
    "duration minutes seconds hours price value w d entfernung distanz strecke kosten dauer "
    "distancia distanza afstand расстояние",
    "name": "name label city town place location title site station stop address customer ort "
    "stadt bezeichnung nom ville lieu nombre ciudad nome città cidade naam plaats nazwa miasto "
    "название город",
    "id": "id idx index no nr num number node vertex knoten fid objectid key code unnamed",
    "group": "instance inst problem batch sample graph tsp",
    "constraint": "demand demands vehicle vehicles depot depots capacity capacities window windows "
    "tw timewindow timewindows ready due deadline earliest latest pickups servicetime servicetimes "
    "opentime closetime starttime endtime opens closes starts ends",
}
ROLES = {role: _words(names) for role, names in ROLE_NAMES.items()}
TOTALS = ("total", "totals", "grand total", "sum", "summe", "gesamt", "totale")
# Too short or too common to mean anything as part of a longer name, such as "tour de France".
ALONE_ONLY = _words("u v i j a b w d de da van east north starts ends opens closes")


def tokens(name: str) -> list[str]:
    """Split a column name into lower-case words, at punctuation and at camelCase boundaries."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z]{2})(?=[A-Z][a-z]{2})", " ", name[:100])
    return re.findall(r"[^\W\d_]+", folded(spaced))


@lru_cache(2**12)
def roles_of(name: str) -> dict[str, bool]:
    """Map each role that a name suggests to whether the whole name matches, or only one word."""
    bare = re.sub(r"[\W_]", "", folded(re.sub(r"\(.*\)|\[.*\]", "", name[:100])))
    words = set(tokens(name)) - ALONE_ONLY
    return {role: bare in known for role, known in ROLES.items() if bare in known or words & known}


def warn_about_constraints(names: Iterable[object]) -> list[object]:
    """Warn about the column names or keys that describe vehicle routing, and return them."""
    if ignored := [name for name in names if "constraint" in roles_of(str(name))]:
        logger.warning(
            "Ignoring %s: gpuga finds one tour, with no vehicles, depots, demands or time windows.",
            ", ".join(str(name)[:40] for name in ignored[:20]),
        )
    return ignored


@dataclass(frozen=True)
class Header:
    """A table's column names. `names` is empty if the table has no header."""

    names: tuple[str, ...] = ()

    def having(self, role: str) -> list[int]:
        """The columns with this role: those named exactly for it, else those that mention it."""
        found = {}
        for column, name in enumerate(self.names):
            roles = roles_of(name)
            if role in roles and not {"latitude", "longitude"} <= roles.keys():
                found[column] = roles[role]
        return [column for column, exact in found.items() if exact] or list(found)

    def mentioning(self, role: str) -> list[int]:
        return [column for column, name in enumerate(self.names) if role in roles_of(name)]

    def describe(self, column: int) -> str:
        is_named = column < len(self.names) and self.names[column]
        return f"column {self.names[column][:40]!r}" if is_named else f"column {column + 1}"

    def columns_flag(self, *columns: int) -> str:
        """The --columns flag that selects these columns, for use in messages."""
        names = [self.names[column] if column < len(self.names) else "" for column in columns]
        if not all(re.fullmatch(r"[^\W\d][\w.]*", name) for name in names):
            names = [str(column + 1) for column in columns]
        elif any(self.names.count(name) > 1 for name in names):
            return Header().columns_flag(*columns)
        return f"--columns {','.join(names)}"

    def find(self, wanted: str, width: int) -> int:
        """Return the index of the column that the user gave by name or 1-based position."""
        # A number is always a position, even where pandas has named the columns 0, 1, 2.
        if wanted.isdecimal() and len(wanted) < 7 and 1 <= int(wanted) <= width:
            return int(wanted) - 1
        for normalise in (str, folded, lambda name: re.sub(r"[\W_]", "", folded(name)) or name):
            names = [normalise(name) for name in self.names]
            if names.count(normalise(wanted)) == 1:
                return names.index(normalise(wanted))
        choices = ", ".join(name[:40] for name in self.names[:20] if name)
        raise InputError(
            f"--columns: {wanted!r} does not name one column. Give a position from 1 to {width}"
            + (f", or one of {choices}." if choices else ", as there is no header.")
        )
