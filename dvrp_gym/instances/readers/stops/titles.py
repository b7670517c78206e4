"""The titles that a stop list's columns go by."""

from dvrp_gym.instances.readers.cells.columns import Names, by_name

STOP_NAMES: Names = {
    "ready": (
        "ready readytime earliest earliesttime earliestarrival twstart twopen twearly twfrom "
        "windowstart windowopen timewindowstart",
        "open opens opentime start starttime from",
        "opening openingtime openfrom earlieststart notbefore fromtime timefrom twbegin begin",
    ),
    "due": (
        "due duedate duetime latest latesttime latestarrival twend twclose twlate twto "
        "windowend windowclose timewindowend",
        "deadline close closes closetime end endtime to until",
        "closing closingtime openuntil lateststart notafter totime timeto deliverby dueby",
    ),
    "window": ("window timewindow tw timewindows slot timeslot openinghours",),
    "id": (
        "id stopid stopno stopnumber",
        "customerid custno custid customerno nodeid",
        "no nr number node",
    ),
    "name": ("name stopname", "stop customer customername", "label location"),
    "x": ("x xcoord xcoordinate coordx xpos easting",),
    "y": ("y ycoord ycoordinate coordy ypos northing",),
    "latitude": ("lat latitude",),
    "longitude": ("lon lng long longitude",),
    "service": (
        "service servicetime serviceduration stoptime dwell dwelltime",
        "duration",
        "unloadtime unloadingtime handlingtime timeonsite onsitetime timeatstop",
    ),
    "call": (
        "call calltime called calledat request requesttime requested requestedat release "
        "releasetime revealtime received receivedat ordertime orderedat",
        "availtime availabletime releasedate disclosuretime",
    ),
    "priority": ("priority prio priorityweight latenessweight",),
    "depot": ("depot isdepot",),
    "type": ("type stoptype", "kind", "role", "locationtype nodetype category"),
    "vehicles": ("vehicles fleet", "numvehicles nvehicles numberofvehicles vehiclecount fleetsize"),
}
FIELDS = (*STOP_NAMES, "demand", "capacity", "travel_time")
"""What ``columns`` can name. ``demands`` finds the loads; ``travel_time`` is a matrix's column."""

_PREFIXES = ("order", "tw", "customer", "cust", "stop", "delivery", "job", "visit", "task", "site")
_PREFIXABLE = ("ready", "due", "window", "service", "latitude", "longitude")
_PREFIXED = 10  # added to a name's rank
_exactly = by_name(STOP_NAMES)


def recognise(words: list[str]) -> tuple[str, int] | None:
    """A title may have prefixes, as in ``order_tw_start``, or end in the number 1."""
    if found := _exactly(words):
        return found
    if words[-1:] == ["km"] and (found := _exactly(words[:-1])) and found[0] in ("x", "y"):
        return found
    while words[1:] and (words[0] in _PREFIXES or words[-1] == "1"):
        words = words[1:] if words[0] in _PREFIXES else words[:-1]
        role, rank = _exactly(words) or ("", 0)
        if role in _PREFIXABLE:
            return role, rank + _PREFIXED
    return None
