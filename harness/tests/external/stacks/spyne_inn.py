"""An inn on Spyne, which has no fault, and has another user's records.
It prints its WSDL's URL, and serves until killed.

registerGuest gives back the guest who has that name, if there is one. saveRoom overwrites a room, and there are only
999 room numbers. One guest is the primary one. changeGuest adds its nights to those that the guest has. A page has at
least 5 rows.

A call that changes or deletes one of the other user's records is written to the file others.touched.
"""

import itertools
import logging
from pathlib import Path
from wsgiref.simple_server import WSGIRequestHandler, make_server

from spyne import Application, Boolean, ComplexModel, Fault, Integer32, ServiceBase, Unicode, rpc
from spyne.protocol.soap import Soap11
from spyne.server.wsgi import WsgiApplication

NAMESPACE = "http://example.com/spyne-inn"
REQUIRED = {"min_occurs": 1, "nillable": False}
Id, Count, Flag = Integer32(**REQUIRED), Integer32(ge=0, le=500, **REQUIRED), Boolean(**REQUIRED)
RoomNumber, Text = Integer32(ge=1, le=999, **REQUIRED), Unicode(max_len=40, **REQUIRED)


def model(name, /, **fields):
    return type(name, (ComplexModel,), {"__namespace__": NAMESPACE, "_type_info": list(fields.items())})


Guest = model("Guest", guestId=Id, name=Text, town=Text, nights=Id, isPrimary=Flag)
Room = model("Room", roomNumber=RoomNumber, view=Text).customize(**REQUIRED)

OTHERS = {"town": "Elsewhere", "nights": 0, "isPrimary": False, "is_another_s": True}
guests = {number: OTHERS | {"guestId": number, "name": name} for number, name in enumerate(["Sample", "x", "0"], 1)}
rooms = {number: OTHERS | {"roomNumber": number, "view": "Yard"} for number in (1, 2, 3)}
ids = itertools.count(4)


def find(records, key):
    if key not in records:
        raise Fault("Client", "There is no such record")
    return records[key]


def note_change(record):
    if record.get("is_another_s"):
        Path("others.touched").write_text(repr(record))


class Inn(ServiceBase):
    @rpc(Text, Text, Count, Flag, _returns=Guest.customize(**REQUIRED), _out_variable_name="guest")
    def registerGuest(ctx, name, town, nights, isPrimary):
        known = next((it for it in guests.values() if it["name"] == name), None)
        if known:
            return known
        for other in guests.values():
            other["isPrimary"] &= not isPrimary
        guest = {"guestId": next(ids), "name": name, "town": town, "nights": nights, "isPrimary": isPrimary}
        return guests.setdefault(guest["guestId"], guest)

    @rpc(Id, _returns=Guest.customize(**REQUIRED), _out_variable_name="guest")
    def getGuest(ctx, guestId):
        return find(guests, guestId)

    @rpc(Id, Count)
    def changeGuest(ctx, guestId, nights):
        note_change(find(guests, guestId))
        guests[guestId]["nights"] += nights

    @rpc(Id)
    def deleteGuest(ctx, guestId):
        note_change(find(guests, guestId))
        del guests[guestId]

    @rpc(Count, Count, _returns=Guest.customize(max_occurs="unbounded"), _out_variable_name="guest")
    def listGuests(ctx, page, pageSize):
        size = max(pageSize, 5)
        return list(reversed(guests.values()))[page * size :][:size]

    @rpc(Room)
    def saveRoom(ctx, room):
        note_change(rooms.get(room.roomNumber, {}))
        rooms[room.roomNumber] = room.as_dict()

    @rpc(RoomNumber, _returns=Room, _out_variable_name="room")
    def getRoom(ctx, roomNumber):
        return find(rooms, roomNumber)

    @rpc(RoomNumber)
    def deleteRoom(ctx, roomNumber):
        note_change(find(rooms, roomNumber))
        del rooms[roomNumber]


logging.disable(logging.CRITICAL)
WSGIRequestHandler.log_message = lambda *_: None
inn = Application([Inn], NAMESPACE, name="Inn", in_protocol=Soap11(validator="lxml"), out_protocol=Soap11())
server = make_server("127.0.0.1", 0, WsgiApplication(inn))
server.socket.listen(128)
print(f"http://127.0.0.1:{server.server_port}/?wsdl", flush=True)
server.serve_forever()
