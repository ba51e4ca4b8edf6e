"""The columns of each table, their usual spellings, and the units that their headers may name."""

from cta_dist.io.cells import units
from cta_dist.io.cells.units import HOURLY, KILOMETRES, KILOMETRES_AN_HOUR, SECONDS

# Spellings are in lower case, without spaces or punctuation; the column's own name comes first.
SHARED = {
    "x": "x xcoord xcoordinate coordx posx xpos easting",
    "y": "y ycoord ycoordinate coordy posy ypos northing",
    "lat": "lat latitude",
    "lon": "lon lng long longitude",
    "date": "date day",
}
_WORKER = "workerid worker employeeid staffid driverid courierid crewid employee driver courier workername"
_TASK = "taskid task jobid orderid jobno jobnumber ordernumber job taskname jobname"
_FIRST_SPELLINGS = {
    "workers": SHARED
    | {
        "id": f"id {_WORKER} featureid name",
        "radius": "radius range reach maxdistance maxradius reachableradius serviceradius travelradius",
        "speed": "speed velocity travelspeed averagespeed avgspeed",
        "shift_start": "shiftstart shiftfrom shiftbegin availablefrom",
        "shift_end": "shiftend shiftto shiftuntil availableuntil availableto",
    },
    "tasks": SHARED
    | {
        "id": f"id {_TASK} reference ref featureid name",
        "publish": "publish published publishtime publishedat publishdate release releasetime released",
        "expected": "expected expectedtime expectedfinish expectedfinishtime expectedby expectedat "
        "expectedcompletion expectedcompletiontime targettime targetfinish softdeadline",
        "deadline": "deadline deadlinetime deadlineat due dueby dueat duedate duetime latestfinish "
        "harddeadline expires expiresat expiry",
        "workload": "workload work effort duration worktime servicetime",
        "max_reward": "maxreward reward maximumreward maximalreward payoff price fee pay payment",
        "penalty_rate": "penaltyrate penalty latepenalty latenesspenalty",
    },
    "travel_times": {
        "worker": f"worker {_WORKER} from fromid origin originid source",
        "task": f"task {_TASK} to toid destination destinationid target",
        "travel_time": "traveltime time travel duration drivetime drivingtime travelduration",
    },
}
_FIRST_UNITS = {
    **dict.fromkeys(("x", "y", "radius"), KILOMETRES),
    **dict.fromkeys(("publish", "expected", "deadline", "shift_start", "shift_end"), SECONDS),
    **dict.fromkeys(("workload", "travel_time"), SECONDS),
    **dict.fromkeys(("lat", "lon"), dict.fromkeys(("deg", "degrees", "wgs84"), 1.0)),
    "max_reward": dict.fromkeys(("usd", "eur", "gbp", "chf"), 1.0),
    "speed": KILOMETRES_AN_HOUR,
    "penalty_rate": HOURLY,
}
TIMES = ("publish", "earliest_start", "expected", "deadline", "shift_start", "shift_end")
CREW_SIZES = ("crew", "min_crew", "max_crew")
PEOPLE = "workers people persons staff men movers technicians techs hands operatives agents robots"
_SIZES = f"crew crewsize teamsize headcount manpower {PEOPLE}"
_SKILLS = "skills skill skillset skillsets qualifications qualification certifications certification "
_SKILLS += "competencies capabilities trade trades"


def _phrases(words: str, *forms: str) -> str:
    return " ".join(form.format(word) for form in forms for word in words.split())


# What rules 2 added. A new column or spelling goes here, so that older results are read without it.
_MORE_SPELLINGS = {
    "workers": {
        "date": "shiftdate workdate",
        "shift_start": "shiftstarttime shiftstarts workstart dutystart ondutyfrom starttime start starts",
        "shift_end": "shiftendtime shiftends shiftfinish workend dutyend ondutyuntil endtime finishtime end "
        "ends finish",
        "skills": _phrases(_SKILLS, "{}", "worker{}"),
    },
    "tasks": {
        "date": "jobdate servicedate scheduleddate startdate visitdate appointmentdate deliverydate",
        "earliest_start": "earlieststart earlieststarttime earliest earliesttime earliestarrival notbefore "
        "startafter startfrom windowstart windowfrom windowopen timewindowstart timewindowfrom twstart "
        "readytime ready readyat readyfrom availablefrom opens opensat opentime starttime startdatetime "
        "start starts startat startsat begin begintime scheduledstart plannedstart scheduledtime "
        "scheduledfor scheduledat appointmenttime slotstart fromtime timefrom",
        "crew": _phrases(_SIZES, "{}", "{}needed", "{}required", "required{}")
        + " workercount "
        + _phrases(f"crew {PEOPLE}", "num{}", "n{}", "numberof{}", "numof{}", "noof{}", "{}count"),
        "min_crew": _phrases(_SIZES, "min{}", "minimum{}", "{}min", "{}minimum"),
        "max_crew": _phrases(_SIZES, "max{}", "maximum{}", "{}max", "{}maximum"),
        "service_time": "servicetime duration serviceduration jobduration taskduration estimatedduration "
        "estduration timeonsite onsitetime",
        "skills": _phrases(_SKILLS, "{}", "required{}", "{}required", "{}needed", "needed{}"),
    },
    "travel_times": {},
}
_MORE_UNITS = {
    **dict.fromkeys(("x", "y", "radius"), units.MORE_KILOMETRES),
    **dict.fromkeys((*TIMES, "workload", "service_time", "travel_time"), SECONDS | units.MORE_SECONDS),
    **dict.fromkeys(("lat", "lon"), units.SCALED_DEGREES),
    "speed": units.MORE_KILOMETRES_AN_HOUR,
}
SPELLINGS = {
    kind: first | {name: f"{first.get(name, '')} {more}" for name, more in _MORE_SPELLINGS[kind].items()}
    for kind, first in _FIRST_SPELLINGS.items()
}
SPELLINGS["tasks"]["workload"] = "workload work effort worktime"  # the rest are times on the clock
UNITS = _FIRST_UNITS | {name: _FIRST_UNITS.get(name, {}) | more for name, more in _MORE_UNITS.items()}
SPELLINGS_BY_RULES = {1: _FIRST_SPELLINGS, 2: SPELLINGS}
UNITS_BY_RULES = {1: _FIRST_UNITS, 2: UNITS}
_UNIT_ALONE = {"workers": "speed", "tasks": "workload", "travel_times": "travel_time"}  # a header "Hours"
UNIT_ALONE_BY_RULES = {1: _UNIT_ALONE, 2: _UNIT_ALONE | {"tasks": "service_time"}}
STAND_INS = {"workload": "service_time", "service_time": "workload"}
DEFAULTED = ("id", "radius", "speed", "publish", "expected", "penalty_rate", "shift_start", "shift_end")
