"""A harbour on Spyne, whose saveBoat creates a boat if it gets no id, and updates one if it does.
It prints its WSDL's URL, and serves until killed.

These are not faults. Its requests have an element `Header` of their own. An update keeps what it is not given, and
never changes the hull. The beam is rounded to 1 place. A read of an unknown boat gives an empty reply. A boat's stage
goes only one step on. A boat's visits are deleted with it. A visit of over 30 nights is refused.

The environment variable FAULT plants one fault:
  medium       the notes are cut to 60 characters, though only those of over 200 are refused
  zeros        a locker that is all digits loses its leading zeros
  appends      an update adds the crew to the one that the boat had
  omitted      an update with no notes clears them
  wipes        moveBoat clears the crew
  revives      an update of a deleted boat brings it back
  namesakes    an update also changes the other boats of that name
  fourth       a boat's fourth update is lost, and so is each later one
  stage        a boat that is launched has a stage that the schema lacks
  pages        a page that does not start at 0 starts one row late
  total        the total counts deleted boats
  index        the filter by town goes by the town that a boat was created with
  look-up      findBoatByName finds deleted boats
  visits-lost  an update of a boat deletes its visits
  left-behind  a visit that is refused is stored
"""

import itertools
import logging
import os
from wsgiref.simple_server import WSGIRequestHandler, make_server

from spyne import Application, ComplexModel, Double, Fault, Integer32, ServiceBase, Unicode, rpc
from spyne.protocol.soap import Soap11
from spyne.server.wsgi import WsgiApplication

FAULT = os.environ.get("FAULT")
NAMESPACE = "http://example.com/spyne-moorings"
REQUIRED = {"min_occurs": 1, "nillable": False}
OPTIONAL = {"min_occurs": 0, "nillable": False}
MANY = {"max_occurs": "unbounded", **OPTIONAL}
STAGES = ["ordered", "built", "launched"]
Id, Number, Text = Integer32(**REQUIRED), Integer32(ge=0, le=1000, **OPTIONAL), Unicode(max_len=40, **OPTIONAL)
Stage = Unicode(values=STAGES, **REQUIRED)


def model(name, /, **fields):
    return type(name, (ComplexModel,), {"__namespace__": NAMESPACE, "_type_info": list(fields.items())})


DETAILS = {
    "name": Text,
    "town": Text,
    "hull": Text,
    "locker": Text,
    "beam": Double(ge=0, le=99, **OPTIONAL),
    "notes": Unicode(**OPTIONAL),
    "crew": Unicode(max_len=40, max_occurs=3, **OPTIONAL),
}
Details = model("Details", bid=Integer32(**OPTIONAL), **DETAILS)
Boat = model("Boat", bid=Id, stage=Stage, berth=Number, **DETAILS)
Page = model("Page", total=Id, boat=Boat.customize(**MANY))
Visit = model("Visit", visitId=Id, skipper=Text, nights=Id)

boats, deleted, visits, ids = {}, {}, [], itertools.count(1001)


def refuse(text):
    raise Fault("Client", text)


def boat(bid):
    return boats.get(bid) or refuse("There is no such boat")


def tidy(details):
    values = {name: value for name, value in details.as_dict().items() if name != "bid"}
    if len(values.get("notes", "")) > 200:
        refuse("The notes are too long")
    if "beam" in values:
        values["beam"] = round(values["beam"], 1)
    if FAULT == "medium" and "notes" in values:
        values["notes"] = values["notes"][:60]
    if FAULT == "zeros" and values.get("locker", "").isdecimal():
        values["locker"] = str(int(values["locker"]))
    return values


def drop_visits(bid):
    visits[:] = [it for it in visits if it["boat"] != bid]


def update(bid, values):
    if FAULT == "revives" and bid in deleted:
        boats[bid] = deleted.pop(bid)
    own = boat(bid)
    values.pop("hull", None)
    own["updates"] += 1

    if FAULT == "fourth" and own["updates"] > 3:
        return
    if FAULT == "appends" and "crew" in values:
        values["crew"] = (own.get("crew", []) + values["crew"])[-3:]
    if FAULT == "omitted":
        values.setdefault("notes", None)
    if FAULT == "visits-lost":
        drop_visits(bid)
    namesakes = [it for it in boats.values() if FAULT == "namesakes" and it.get("name") == own.get("name")]
    for each in [own, *namesakes]:
        each.update(values)


class Harbour(ServiceBase):
    @rpc(Details.customize(**REQUIRED), _returns=Id, _out_variable_name="bid")
    def saveBoat(ctx, Header):
        values = tidy(Header)
        if Header.bid is not None:
            update(Header.bid, values)
            return Header.bid
        bid = next(ids)
        boats[bid] = values | {"bid": bid, "stage": STAGES[0], "updates": 0, "first_town": values.get("town")}
        return bid

    @rpc(Id, _returns=Boat.customize(**OPTIONAL), _out_variable_name="boat")
    def getBoat(ctx, bid):
        return boats.get(bid)

    @rpc(Text.customize(**REQUIRED), _returns=Boat.customize(**OPTIONAL), _out_variable_name="boat")
    def findBoatByName(ctx, name):
        source = deleted | boats if FAULT == "look-up" else boats
        return next((it for it in reversed(source.values()) if it.get("name") == name), None)

    @rpc(Id, Number.customize(**REQUIRED))
    def moveBoat(ctx, bid, berth):
        boat(bid).update({"berth": berth} | ({"crew": []} if FAULT == "wipes" else {}))

    @rpc(Id, Stage)
    def advanceBoat(ctx, bid, stage):
        own = boat(bid)
        if own["stage"] not in STAGES or STAGES.index(stage) - STAGES.index(own["stage"]) not in (0, 1):
            refuse("That is not its next stage")
        own["stage"] = "afloat" if FAULT == "stage" and stage == "launched" else stage

    @rpc(Id)
    def rmBoat(ctx, bid):
        deleted[bid] = boats.pop(boat(bid)["bid"])
        drop_visits(bid)

    @rpc(Text, Number, Number, _returns=Page.customize(**REQUIRED), _out_variable_name="page")
    def lstBoats(ctx, town, offset, limit):
        found = [it for it in boats.values() if town in (None, it.get("first_town" if FAULT == "index" else "town"))]
        start = offset + (FAULT == "pages") if offset else 0
        total = len(found) + (len(deleted) if FAULT == "total" else 0)
        return {"total": total, "boat": found[start : start + min(limit or 10, 50)]}

    @rpc(Id, Text, Id, _returns=Id, _out_variable_name="visitId")
    def logVisit(ctx, bid, skipper, nights):
        visit = {"visitId": next(ids), "boat": boat(bid)["bid"], "skipper": skipper, "nights": nights}
        if nights <= 30 or FAULT == "left-behind":
            visits.append(visit)
        return visit["visitId"] if nights <= 30 else refuse("That is too long a visit")

    @rpc(Id, _returns=Visit.customize(**MANY), _out_variable_name="visit")
    def visitsOfBoat(ctx, bid):
        return [it for it in visits if it["boat"] == boat(bid)["bid"]]


logging.disable(logging.CRITICAL)
WSGIRequestHandler.log_message = lambda *_: None
port = Application([Harbour], NAMESPACE, name="Moorings", in_protocol=Soap11(validator="lxml"), out_protocol=Soap11())
server = make_server("127.0.0.1", 0, WsgiApplication(port))
server.socket.listen(128)
print(f"http://127.0.0.1:{server.server_port}/?wsdl", flush=True)
server.serve_forever()
