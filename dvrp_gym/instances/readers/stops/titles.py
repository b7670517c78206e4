"""The titles that a stop list's columns go by."""

from dvrp_gym.instances.readers.cells.columns import Names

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
