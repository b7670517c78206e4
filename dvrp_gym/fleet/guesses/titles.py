"""The column titles that are recognised in a stop list, a matrix of pairs and a log of trips."""

from dvrp_gym.fleet.guesses.header import Names, by_name

CREW = "technician|tech|engineer|driver|courier|employee|worker|crew|vehicle|van"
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
        "latestend latestfinish",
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
        "accepttime accepted acceptedat",
    ),
    "priority": ("priority prio priorityweight latenessweight",),
    "depot": ("depot isdepot",),
    "type": ("type stoptype", "kind", "role", "locationtype nodetype category"),
    "vehicles": ("vehicles fleet", "numvehicles nvehicles numberofvehicles vehiclecount fleetsize"),
    "skill": (
        "skill skills requiredskill requiredskills skillrequired skillsrequired",
        "qualification qualifications certification certifications",
    ),
    "assigned": (" ".join(f"assigned{word}" for word in ("", "to", *CREW.split("|"))),),
    "locked": ("locked islocked pinned",),
}
_AMOUNTS = "load|quantity|qty|weight|volume|size|units|items|pieces|boxes|crates|bins|bags"
LOAD_TITLES = {
    "demand": (
        rf"((customer|stop|order|pickup|delivery) )?demands?( ({_AMOUNTS}|\d))?",
        rf"((order|total|gross|pickup|delivery|num|no of|number of) )?({_AMOUNTS}|)"
        "|pickup|delivery",
    ),
    "capacity": (
        r"((vehicle|truck|van|max) )?capacity( weight| volume| \d)?",
        r"(vehicle |max )?payload|max (load|weight|volume)",
    ),
}
"""For each role, patterns of a plain title and of a vaguer one, without a measure like "(kg)"."""

_PREFIXES = ("order", "tw", "customer", "cust", "stop", "delivery", "job", "visit", "task", "site")
_PREFIXABLE = ("ready", "due", "window", "service", "latitude", "longitude")
_VAGUE = 10  # added to a name's rank
_exactly = by_name(STOP_NAMES)


def recognise(words: list[str]) -> tuple[str, int] | None:
    """Recognise a stop list's title, even with a prefix (``order_tw_start``) or a final 1."""
    if found := _exactly(words):
        return found
    if words[-1:] == ["km"] and (found := _exactly(words[:-1])) and found[0] in ("x", "y"):
        return found
    while words[1:] and (words[0] in _PREFIXES or words[-1] == "1"):
        words = words[1:] if words[0] in _PREFIXES else words[:-1]
        role, rank = _exactly(words) or ("", 0)
        if role in _PREFIXABLE:
            return role, rank + _VAGUE
    return None


_PAIR_NAMES: Names = {
    "from": ("from fromid origin originid source sourceid fromstop fromnode fromlocation i",),
    "to": ("to toid destination destinationid dest target targetid tostop tonode tolocation j",),
    "travel_time": (
        "traveltime duration travelduration drivetime drivingtime minutes seconds hours "
        "milliseconds min sec",
        "time value",
        "travel drive driving transit",
    ),
    "start": (
        "departure departuretime depart start starttime periodstart hour timeofday",
        "period",
    ),
    "end": ("end endtime periodend until",),
}
_of_a_pair = by_name(_PAIR_NAMES)


def recognise_pair(words: list[str]) -> tuple[str, int] | None:
    """Recognise a title in a matrix of pairs. Any noun may follow from or to: ``from_site``."""
    role, _ = _of_a_pair(words[:1]) or ("", 0)
    is_an_end = role in ("from", "to") and words[-1] not in ("x", "y", "lat", "lon", "lng", "time")
    return _of_a_pair(words) or ((role, _VAGUE) if is_an_end else None)


_PLANNED = "planned plan scheduled expected estimated predicted forecast osrm router"
_ACTUAL = "actual real observed measured driven"


def _titles(kinds: str, *nouns: str) -> str:
    return " ".join(f"{k}{n} {n}{k}" for k in kinds.split() for n in nouns)


_DURATIONS = ("", "time", "duration", "traveltime", "drivetime", "drivingtime")
_TRIP_NAMES: Names = {
    "planned": (_titles(_PLANNED, *_DURATIONS),),
    "actual": (_titles(_ACTUAL, *_DURATIONS), "duration traveltime drivetime"),
    "departure": (
        _titles(_ACTUAL, "departure", "departuretime", "start") + " atd",
        "departure departuretime departed departedat depart start starttime",
    ),
    "arrival": (
        _titles(_ACTUAL, "arrival", "arrivaltime", "end") + " ata",
        "arrival arrivaltime arrived arrivedat end endtime",
    ),
    "planned_departure": (_titles(_PLANNED, "departure", "departuretime", "start") + " etd",),
    "planned_arrival": (_titles(_PLANNED, "arrival", "arrivaltime", "end") + " eta",),
    "delay": ("delay lateness late delaytime",),
    "route": ("route routeid tour tourid", "vehicle vehicleid"),
}
recognise_trip = by_name(_TRIP_NAMES)
