"""A club's members on Spyne: SOAP 1.1, document/literal, validated by lxml, with a thread for each request.
It prints its WSDL's URL, and serves until killed.

These are not faults. The club trims name, folds email to lower case, normalises joinedAt to UTC (and takes one with no
zone as UTC), fills in true for an absent newsletter, and counts amendments in version. It lists by pages, oldest first,
5 to a page by default. It refuses a blank name, another member's email, and a joinedAt outside the years 1 to 9999.

The environment variable FAULT plants one fault:
  cut             name is stored cut to 24 characters, though the reply to the write shows it whole
  latin-1         address/city is stored as UTF-8 read as Latin-1, though the reply to the write shows it intact
  rounded         weightKilos is stored rounded to 2 places, though the reply to the write shows all 4
  lost-update     amendMember shows the new address/street in its reply, and does not store it
  id-race         two calls of registerMember at once can get the same memberId
  id-reused       the next memberId is the highest live one plus 1
  still-listed    a removed member is no longer fetched, but is still listed
  refusal-writes  an amendMember that is refused for a duplicate email has already stored the new name
"""

import logging
import os
import threading
import time
from datetime import UTC, datetime, timedelta
from socketserver import ThreadingMixIn
from wsgiref.simple_server import WSGIRequestHandler, WSGIServer, make_server

from spyne import Application, Boolean, ComplexModel, DateTime, Decimal, Fault, Integer, ServiceBase, Unicode, rpc
from spyne.protocol.soap import Soap11
from spyne.server.wsgi import WsgiApplication

FAULT = os.environ.get("FAULT")
NAMESPACE = "http://example.com/spyne-members"
FIRST_ID = 1001
REQUIRED = {"min_occurs": 1, "nillable": False}
OPTIONAL = {"min_occurs": 0, "nillable": False}
MemberId = Integer(ge=1, le=999_999_999, **REQUIRED)


class Address(ComplexModel):
    __namespace__ = NAMESPACE
    street = Unicode(max_len=50, **REQUIRED)
    city = Unicode(max_len=30, **REQUIRED)
    country = Unicode(pattern="[A-Z]{2}", **REQUIRED)


class MemberDetails(ComplexModel):
    __namespace__ = NAMESPACE
    name = Unicode(min_len=1, max_len=60, **REQUIRED)
    email = Unicode(pattern=r"[A-Za-z0-9._\-]{1,40}@example\.com", **REQUIRED)
    address = Address.customize(**REQUIRED)
    tag = Unicode(min_len=1, max_len=20, max_occurs=5, **OPTIONAL)
    weightKilos = Decimal(7, 4, ge=0, le=500, **REQUIRED)
    joinedAt = DateTime(**REQUIRED)
    newsletter = Boolean(**OPTIONAL)


class Member(ComplexModel):
    __namespace__ = NAMESPACE
    _type_info = (("memberId", MemberId), *MemberDetails._type_info.items(), ("version", Integer(**REQUIRED)))


members, removed, last_id = {}, {}, FIRST_ID - 1
lock = threading.Lock()


def next_id():
    global last_id
    issued = (max(members, default=FIRST_ID - 1) if FAULT == "id-reused" else last_id) + 1
    if FAULT == "id-race":
        lock.release()
        time.sleep(0.05)
        lock.acquire()
    last_id = issued
    return issued


def find(member_id):
    if member_id not in members:
        raise Fault("Client.MemberNotFound", "There is no such member")
    return members[member_id]


def tidy(details, old=None):
    """The fields to keep of a request, or a refusal. `old` is the member that they amend."""
    name, email = details.name.strip(), details.email.lower()
    if not name:
        raise Fault("Client.BlankName", "The name is blank")
    if any(each["email"] == email and each is not old for each in members.values()):
        if FAULT == "refusal-writes" and old:
            old["name"] = name
        raise Fault("Client.DuplicateEmail", "Another member has this email")
    return details.as_dict() | {
        "name": name,
        "email": email,
        "address": details.address.as_dict(),
        "weightKilos": round(details.weightKilos, 4),  # Only pads: Spyne would write 0.0000000 as 0E-7.
        "newsletter": details.newsletter is not False,
    }


def store(member, old=None):
    kept = member | {"address": dict(member["address"])}
    if FAULT == "cut":
        kept["name"] = kept["name"][:24]
    if FAULT == "latin-1":
        kept["address"]["city"] = kept["address"]["city"].encode().decode("latin-1")
    if FAULT == "rounded":
        kept["weightKilos"] = round(kept["weightKilos"], 2)
    if FAULT == "lost-update" and old:
        kept["address"]["street"] = old["address"]["street"]
    members[member["memberId"]] = kept
    return member


class Club(ServiceBase):
    @rpc(MemberDetails.customize(**REQUIRED), _returns=Member.customize(**REQUIRED))
    def registerMember(ctx, member):
        with lock:
            return store(tidy(member) | {"memberId": next_id(), "version": 1})

    @rpc(MemberId, _returns=Member.customize(**REQUIRED))
    def fetchMember(ctx, memberId):
        with lock:
            return find(memberId)

    @rpc(MemberId, MemberDetails.customize(**REQUIRED), _returns=Member.customize(**REQUIRED))
    def amendMember(ctx, memberId, member):
        with lock:
            old = find(memberId)
            return store(tidy(member, old) | {"memberId": memberId, "version": old["version"] + 1}, old)

    @rpc(MemberId, _returns=Boolean(**REQUIRED))
    def removeMember(ctx, memberId):
        with lock:
            removed[memberId] = find(memberId)
            del members[memberId]
            return True

    @rpc(
        Integer(ge=1, le=1_000_000, **OPTIONAL),
        Integer(ge=1, le=100, **OPTIONAL),
        _returns=(Member.customize(max_occurs="unbounded", **OPTIONAL), Integer(**REQUIRED)),
        _out_variable_names=("member", "total"),
    )
    def listMembers(ctx, page, pageSize):
        page, size = page or 1, pageSize or 5
        with lock:
            listed = sorted((members | removed if FAULT == "still-listed" else members).items())
        return [member for _, member in listed[(page - 1) * size : page * size]], len(listed)


class Requests(Soap11):
    """Spyne crashes on a valid dateTime that Python cannot hold, and reads a boolean " true " as false."""

    def from_element(self, ctx, cls, element):
        if issubclass(cls, (Boolean, DateTime)):
            element.text = element.text.strip()
        if not issubclass(cls, DateTime):
            return super().from_element(ctx, cls, element)
        try:
            moment = datetime.fromisoformat(element.text.replace("T24", "T00"))
            moment += timedelta(days="T24" in element.text)
            return moment.replace(tzinfo=moment.tzinfo or UTC).astimezone(UTC)
        except (ValueError, OverflowError):
            raise Fault("Client.OutOfRange", "joinedAt is outside the years 1 to 9999") from None


class ThreadedServer(ThreadingMixIn, WSGIServer):
    daemon_threads = True
    request_queue_size = 128


logging.disable(logging.CRITICAL)
WSGIRequestHandler.log_message = lambda *_: None
club = Application([Club], NAMESPACE, name="SpyneClub", in_protocol=Requests(validator="lxml"), out_protocol=Soap11())
server = make_server("127.0.0.1", 0, WsgiApplication(club), ThreadedServer)
print(f"http://127.0.0.1:{server.server_port}/?wsdl", flush=True)
server.serve_forever()
