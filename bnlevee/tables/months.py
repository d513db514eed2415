"""The names of the months in the main European languages."""

import unicodedata
from functools import lru_cache

_LANGUAGES = (
    "january february march april may june july august september october november december",
    "januari februari maart april mei juni juli augustus september oktober november december",
    "januar februar märz april mai juni juli august september oktober november dezember",
    "janvier février mars avril mai juin juillet août septembre octobre novembre décembre",
    "enero febrero marzo abril mayo junio julio agosto septiembre octubre noviembre diciembre",
    "gennaio febbraio marzo aprile maggio giugno luglio agosto settembre ottobre novembre dicembre",
    "janeiro fevereiro março abril maio junho julho agosto setembro outubro novembro dezembro",
    "januari februari marts april maj juni juli augusti september oktober november desember",
    "styczeń luty marzec kwiecień maj czerwiec lipiec sierpień wrzesień październik listopad grudzień",
    "stycznia lutego marca kwietnia maja czerwca lipca sierpnia września października listopada grudnia",
    "ianuarie februarie martie aprilie mai iunie iulie august septembrie octombrie noiembrie decembrie",
    "január február március április május június július augusztus szeptember október november december",
)
_OTHERS = {"mrt": 3, "mrz": 3, "maerz": 3, "janner": 1, "setiembre": 9}
_SHORTEST = 3


def _plain(name: str) -> str:
    return unicodedata.normalize("NFKD", name.lower().rstrip(".")).encode("ascii", "ignore").decode()


_NAMES = _OTHERS | {_plain(name): month for names in _LANGUAGES for month, name in enumerate(names.split(), 1)}


@lru_cache(maxsize=1024)
def month_of(name: str) -> int | None:
    """From a whole name, or from a start that only one month has."""
    start = _plain(name)
    months = {month for each, month in _NAMES.items() if each.startswith(start)}
    return months.pop() if len(months) == 1 and len(start) >= _SHORTEST else None
