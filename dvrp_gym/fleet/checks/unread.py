"""Refuse a column that is left unread and may matter, until the user names it or ignores it."""

import re
from collections.abc import Mapping

from dvrp_gym.fleet.cells.sheet import Sheet, fold, title_words
from dvrp_gym.fleet.guesses.titles import CREW, recognise
from dvrp_gym.fleet.readers.stop_list import StopList

_NOT_MODELLED = {
    r"\b(pair|paired|sibling)\b|\bpick ?up (index|idx|node)\b": "Paired pickups and deliveries",
    r"\b(shift|break)s?\b(?! bulk)": "Shifts and breaks",
}
_SKILL_OR_LOCK = (
    r"\b(skills?|qualifications?|certifications?|locked|pinned)\b"
    rf"|^(assigned|required|fixed|allowed) (({CREW})s?|to)\b"
)
_OWN_DEPOT = r"^(assigned |home |start |end )?(depot|warehouse|hub)( id| name| code| no)?$"
_NOT_MODELLED_IF_THEY_DIFFER = {
    _OWN_DEPOT: "Several depots",
    r"^(time ?zone|tz|utc offset)$": "Several time zones",
    r"(date|day)$": "Stops on several days",
}
_NOTHING = {"", "0", "-", "-1", "no", "false", "n", "none"}
_FIGURE = re.compile(r"-?\d[\d.,:/\-+ ]*(t[\d.:+\-]+)?[a-z ]{0,7}|pt\d\w+")
_OUTCOMES = r"\b(eta|etd|arriv|depart|actual|plan|sched|updat|modif|complet|delivered|scan)"
_OTHER_AMOUNTS = (
    r"\b(demand|weight|kg|lb|vol|quant|qty|load\b|size|count|capac|parcel|pack|pallet|item|unit|box|"
    r"crate|zip|post|plz|phone|tel|house|floor|zone|cluster|group|route|seq|vehicle|driver|order|"
    r"price|value|amount|revenue|prize|profit|cost|dist|km|alt|elev|index|unnamed|level|code|number|"
    r"(id|no|nr|num|ref|date|day|[qz])\b)"
)
_LABELS, _AXES = ("id", "name", "type"), ("x", "y", "latitude", "longitude")
_PLAIN_WEIGHTS = ("latenessweight", "priorityweight")


def check_unread(stop_list: StopList) -> None:
    sheet, layout, causes = stop_list.sheet, stop_list.layout, {}
    # A saved record names every role, so there only its line ``ignore`` settles a column.
    settled = layout.chosen() if layout.ignore is None else set()
    for title, position in sheet.unused().items():
        words = title_words(title)[0]
        role, _ = recognise(words) or ("", 0)
        cells = [cell for cell in map(fold, sheet.at(position)) if cell not in _NOTHING]
        if role in settled or not cells:
            continue
        rules = _NOT_MODELLED | (_NOT_MODELLED_IF_THEY_DIFFER if len(set(cells)) > 1 else {})
        found = [rule for pattern, rule in rules.items() if re.search(pattern, " ".join(words))]
        is_a_spare = role in _LABELS or (role in _AXES and role not in sheet.columns)
        if found:
            causes[title] = f"the column {title!r} is ignored. {found[0]} are not modelled."
        elif re.search(_SKILL_OR_LOCK, " ".join(words)):
            causes[title] = (
                f"the column {title!r} is ignored. If it names the skill or the vehicle that a "
                f'stop must get, say `columns="skill={title}"`.'
            )
        elif not is_a_spare and _may_be_a_field(title, cells):
            causes[title] = (
                f"the column {title!r} is ignored, but holds numbers or times. If it is one of our "
                'fields, such as the service time, say `columns="FIELD=TITLE"`.'
            )
    refuse_unread(sheet, causes)
    _check_priorities(stop_list)


def refuse_unread(sheet: Sheet, causes: Mapping[str, str]) -> None:
    """Refuse the columns in ``causes``, by title, unless the user ignores them. List the others."""
    layout = sheet.layout
    known = set(map(fold, [*(layout.ignore or ()), *layout.columns.values()]))
    if titles := [title for title in causes if fold(title) not in known]:
        said = " Also, ".join(causes[title] for title in titles)
        setting = layout.setting("ignore", ";".join([*(layout.ignore or ()), *titles]))
        them = "them" if titles[1:] else "it"
        raise sheet.file.error(None, f"{said} To leave {them} unread, say {setting}.")
    if layout.ignore is None:
        layout.guess("ignore", list(sheet.unused()))


def holds_times(title: str, cells: list[str]) -> bool:
    """Whether a column's title speaks of a time, and its cells are numbers or times."""
    words, unit = title_words(title)
    speaks_of_time = unit or re.search(r"time(?!stamp)|duration|traffic|minutes", " ".join(words))
    return bool(speaks_of_time) and _are_figures(cells)


def _are_figures(cells: list[str]) -> bool:
    filled = [fold(cell) for cell in cells[:2000] if cell]
    return 2 * sum(_FIGURE.fullmatch(cell) is not None for cell in filled) > len(filled)


def _may_be_a_field(title: str, cells: list[str]) -> bool:
    words = " ".join(title_words(title)[0])
    if re.search(_OUTCOMES, words):  # what happened on the day is no part of its plan
        return False
    if holds_times(title, cells) or all(re.search(r"\d:\d\d", cell) for cell in cells):
        return True
    is_known = re.search(_OTHER_AMOUNTS, words) and not re.search(
        r"\b(prio|urgen|lat|lon|lng)", words
    )
    return not is_known and _are_figures(cells)


def _check_priorities(stop_list: StopList) -> None:
    """Refuse priorities that may be ranks, unless the user has named their column."""
    if "priority" in stop_list.layout.chosen() or (stop_list.priority() == 1).all():
        return
    title = stop_list.layout.columns["priority"]
    if "".join(title_words(title)[0]) not in _PLAIN_WEIGHTS:
        raise stop_list.file.error(
            None,
            f"the column {title!r} may hold ranks, of which the lowest is the most urgent. Here a "
            "priority multiplies the stop's lateness, so the highest is the most urgent. If that "
            f'is what you mean, say `columns="priority={title}"`. Otherwise rewrite the column, or '
            'leave it unread with `columns="priority="`.',
        )
