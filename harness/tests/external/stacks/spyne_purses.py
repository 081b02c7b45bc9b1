"""Purses of tokens on Spyne. It refuses by a resultCode in its reply, and never by a fault of its own.
It prints its WSDL's URL, and serves until killed.

These are not faults. It drops the seconds of remindAt, closes only an empty purse, and moves funds only between two.
forkPurse shows new settings in its reply, but they are those of a new purse.

The environment variable FAULT plants one fault:
  debits          a movePurseFunds that is refused, as the other purse is unknown, has debited the first
  one-flag        openPurse gives every tag the first tag's isPublic
  shared-default  the purses that are opened with no owner share one, which modifyPurse changes for all
  label-lost      modifyPurse drops each tag's label
"""

import itertools
import logging
import os
from datetime import UTC, datetime
from wsgiref.simple_server import WSGIRequestHandler, make_server

from spyne import Application, Boolean, ComplexModel, DateTime, Integer32, ServiceBase, Unicode, rpc
from spyne.protocol.soap import Soap11
from spyne.server.wsgi import WsgiApplication

FAULT = os.environ.get("FAULT")
NAMESPACE = "http://example.com/spyne-purses"
REQUIRED = {"min_occurs": 1, "nillable": False}
OPTIONAL = {"min_occurs": 0, "nillable": False}
Id = Integer32(**REQUIRED)
Tokens = Integer32(ge=0, le=1000, **OPTIONAL)


def model(name, **fields):
    return type(name, (ComplexModel,), {"__namespace__": NAMESPACE, "_type_info": list(fields.items())})


Tag = model("Tag", label=Unicode(**OPTIONAL), isPublic=Boolean(**REQUIRED))
Owner = model("Owner", town=Unicode(**REQUIRED))
SETTINGS = {
    "motto": Unicode(**REQUIRED),
    "owner": Owner.customize(**OPTIONAL),
    "tag": Tag.customize(max_occurs=4, **OPTIONAL),
    "remindAt": DateTime(**OPTIONAL),
}
Settings = model("Settings", **SETTINGS).customize(**REQUIRED)
Purse = model("Purse", purseId=Id, balance=Integer32(**REQUIRED), **SETTINGS)
Code = Unicode(values=["NO_SUCH_PURSE", "OK", "REFUSED"], **REQUIRED)
Result = model("Result", resultCode=Code, purse=Purse.customize(**OPTIONAL)).customize(**REQUIRED)

NO_SUCH_PURSE, OK, REFUSED = ({"resultCode": code} for code in Code.Attributes.values)
purses, ids, nobody = {}, itertools.count(1001), {"town": "Nowhere"}


def tidy(settings):
    moment = settings.remindAt and settings.remindAt.replace(second=0, microsecond=0)
    return {"motto": settings.motto, "tag": [tag.as_dict() for tag in settings.tag or []], "remindAt": moment}


class Purses(ServiceBase):
    @rpc(Settings, Tokens, _returns=Result)
    def openPurse(ctx, settings, tokens):
        nobody["town"] = "Nowhere"
        default = nobody if FAULT == "shared-default" else dict(nobody)
        owner = settings.owner.as_dict() if settings.owner else default
        purse = tidy(settings) | {"purseId": next(ids), "balance": tokens or 0, "owner": owner}
        if FAULT == "one-flag":
            purse["tag"] = [tag | {"isPublic": purse["tag"][0]["isPublic"]} for tag in purse["tag"]]
        purses[purse["purseId"]] = purse
        return OK | {"purse": purse}

    @rpc(Id, _returns=Result)
    def viewPurse(ctx, purseId):
        return OK | {"purse": purses[purseId]} if purseId in purses else NO_SUCH_PURSE

    @rpc(Id, Settings, _returns=Result)
    def modifyPurse(ctx, purseId, settings):
        if purseId not in purses:
            return NO_SUCH_PURSE
        purse = purses[purseId]
        purse.update(tidy(settings))
        purse["owner"].update(settings.owner.as_dict() if settings.owner else {})
        if FAULT == "label-lost":
            purse["tag"] = [{"isPublic": tag["isPublic"]} for tag in purse["tag"]]
        return OK

    @rpc(Id, Settings, _returns=Result)
    def forkPurse(ctx, purseId, settings):
        if purseId not in purses:
            return NO_SUCH_PURSE
        fork = tidy(settings) | {"purseId": next(ids), "balance": 0, "owner": dict(purses[purseId]["owner"])}
        purses[fork["purseId"]] = fork
        return OK | {"purse": fork}

    @rpc(Id, Id, _returns=Result)
    def movePurseFunds(ctx, fromPurseId, toPurseId):
        if fromPurseId not in purses or fromPurseId == toPurseId:
            return REFUSED
        moved = purses[fromPurseId]["balance"]
        if toPurseId in purses or FAULT == "debits":
            purses[fromPurseId]["balance"] = 0
        if toPurseId not in purses:
            return NO_SUCH_PURSE
        purses[toPurseId]["balance"] += moved
        return OK

    @rpc(Id, _returns=Result)
    def closePurse(ctx, purseId):
        if purseId not in purses or purses[purseId]["balance"]:
            return REFUSED
        del purses[purseId]
        return OK


class Requests(Soap11):
    """Spyne crashes on a valid dateTime that Python cannot hold."""

    def from_element(self, ctx, cls, element):
        if not issubclass(cls, DateTime):
            return super().from_element(ctx, cls, element)
        try:
            return datetime.fromisoformat(element.text.strip()).astimezone(UTC)
        except (ValueError, OverflowError):
            return None


logging.disable(logging.CRITICAL)
WSGIRequestHandler.log_message = lambda *_: None
bank = Application([Purses], NAMESPACE, name="Purses", in_protocol=Requests(validator="lxml"), out_protocol=Soap11())
server = make_server("127.0.0.1", 0, WsgiApplication(bank))
server.socket.listen(128)
print(f"http://127.0.0.1:{server.server_port}/?wsdl", flush=True)
server.serve_forever()
