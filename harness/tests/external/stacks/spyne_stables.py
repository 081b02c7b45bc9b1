"""A riding school on Spyne, whose operations have names that say little, and whose lessons belong to horses.
It prints its WSDL's URL, and serves until killed.

A lesson has no read of its own: only horseDiary shows it. These are not faults. The school rounds a horse's height to
3 places, lists only the start of its notes, refuses an arena that is taken, and deletes a horse's lessons with it.

The environment variable FAULT plants one fault:
  mixed-up        stableHorse stores the dam as the sire, and the sire as the dam
  through-float   a horse's chipNumber passes through a float, though a lesson's cardNumber does not
  filter          a retired horse is still listed, if the list is filtered by colour
  stale-list      listHorses shows a horse as it was before any remeasureHorse
  escaped         logLesson escapes the markup in a lesson's remark
  id-per-horse    each horse's lessons are numbered from 1
  later-too       dropLesson also drops the horse's later lessons
  clash-writes    a scheduleLesson that is refused, as the arena is taken, has stored its slot
  half-cascade    retireHorse leaves every second lesson of that horse behind (lessonCard then reads a lesson)
"""

import html
import itertools
import logging
import os
from wsgiref.simple_server import WSGIRequestHandler, make_server

from spyne import Application, Boolean, ComplexModel, Double, Fault, Integer32, Integer64, ServiceBase, Unicode, rpc
from spyne.protocol.soap import Soap11
from spyne.server.wsgi import WsgiApplication

FAULT = os.environ.get("FAULT")
NAMESPACE = "http://example.com/spyne-stables"
REQUIRED = {"min_occurs": 1, "nillable": False}
OPTIONAL = {"min_occurs": 0, "nillable": False}
MANY = {"max_occurs": "unbounded", **OPTIONAL}
Id = Integer32(**REQUIRED)
Text = Unicode(max_len=40, **REQUIRED)
Colour = Unicode(values=["bay", "grey", "black", "roan"])
Arena = Unicode(values=["North", "South"], **REQUIRED)


def model(name, **fields):
    return type(name, (ComplexModel,), {"__namespace__": NAMESPACE, "_type_info": list(fields.items())})


PAPERS = {
    "sire": Text,
    "dam": Text,
    "colour": Colour.customize(**REQUIRED),
    "height": Double(ge=0, le=9, **REQUIRED),
    "notes": Text,
    "chipNumber": Integer64(**REQUIRED),
}
ENTRY = {"rider": Text, "remark": Unicode(**REQUIRED), "cardNumber": Integer64(**REQUIRED)}
Papers, Horse = model("Papers", **PAPERS), model("Horse", horseId=Id, **PAPERS)
Entry, Lesson = model("Entry", **ENTRY), model("Lesson", lessonId=Id, **ENTRY, arena=Arena.customize(**OPTIONAL))

horses, as_first_stabled, lessons, ids = {}, {}, [], itertools.count(1001)


def refuse(text):
    raise Fault("Client", text)


def horse(horse_id):
    return horses.get(horse_id) or refuse("There is no such horse")


def lesson(lesson_id):
    return next((it for it in lessons if it["lessonId"] == lesson_id), None) or refuse("There is no such lesson")


def lessons_of(horse_id):
    return [it for it in lessons if it["horse"] == horse_id]


def drop(some):
    lessons[:] = [it for it in lessons if not any(it is other for other in some)]


def tidy(papers):
    return papers.as_dict() | {"height": round(papers.height, 3)}


class School(ServiceBase):
    @rpc(Papers.customize(**REQUIRED), _returns=Id, _out_variable_name="horseId")
    def stableHorse(ctx, papers):
        new = tidy(papers) | {"horseId": next(ids)}
        if FAULT == "mixed-up":
            new["sire"], new["dam"] = new["dam"], new["sire"]
        if FAULT == "through-float" and abs(new["chipNumber"]) < 2**62:
            new["chipNumber"] = int(float(new["chipNumber"]))
        horses[new["horseId"]] = as_first_stabled[new["horseId"]] = new
        return new["horseId"]

    @rpc(Id, _returns=Horse.customize(**REQUIRED))
    def horsePassport(ctx, horseId):
        return horse(horseId)

    @rpc(Id, Papers.customize(**REQUIRED), _returns=Boolean(**REQUIRED))
    def remeasureHorse(ctx, horseId, papers):
        horses[horseId] = horse(horseId) | tidy(papers)
        return True

    @rpc(Id, _returns=Boolean(**REQUIRED))
    def retireHorse(ctx, horseId):
        del horses[horse(horseId)["horseId"]]
        drop(lessons_of(horseId)[:: 2 if FAULT == "half-cascade" else 1])
        return True

    @rpc(Colour.customize(**OPTIONAL), _returns=Horse.customize(**MANY), _out_variable_name="horse")
    def listHorses(ctx, colour):
        source = as_first_stabled | horses if FAULT == "filter" and colour else horses
        source = {key: as_first_stabled[key] for key in source} if FAULT == "stale-list" else source
        newest = [it for it in reversed(source.values()) if colour in (None, it["colour"])][:8]
        return [it | {"notes": it["notes"][:12]} for it in newest]

    @rpc(Id, Entry.customize(**REQUIRED), _returns=Id, _out_variable_name="lessonId")
    def logLesson(ctx, horseId, entry):
        stabled = horse(horseId)
        stabled["logged"] = stabled.get("logged", 0) + 1
        new = entry.as_dict() | {
            "horse": horseId,
            "lessonId": stabled["logged"] if FAULT == "id-per-horse" else next(ids),
        }
        if FAULT == "escaped":
            new["remark"] = html.escape(new["remark"])
        lessons.append(new)
        return new["lessonId"]

    @rpc(Id, _returns=Lesson.customize(**MANY), _out_variable_name="lesson")
    def horseDiary(ctx, horseId):
        return lessons_of(horse(horseId)["horseId"])

    @rpc(Id, Arena, _returns=Boolean(**REQUIRED))
    def scheduleLesson(ctx, lessonId, arena):
        own = lesson(lessonId)
        is_taken = any(it is not own and it.get("arena") == arena for it in lessons_of(own["horse"]))
        if not is_taken or FAULT == "clash-writes":
            own["arena"] = arena
        return refuse("The arena is taken") if is_taken else True

    @rpc(Id, _returns=Boolean(**REQUIRED))
    def dropLesson(ctx, lessonId):
        own = lesson(lessonId)
        drop(
            [it for it in lessons_of(own["horse"]) if it is own or (FAULT == "later-too" and it["lessonId"] > lessonId)]
        )
        return True


class Cards(ServiceBase):
    @rpc(Id, _returns=Lesson.customize(**REQUIRED))
    def lessonCard(ctx, lessonId):
        return lesson(lessonId)


logging.disable(logging.CRITICAL)
WSGIRequestHandler.log_message = lambda *_: None
services = [School, Cards] if FAULT == "half-cascade" else [School]
school = Application(services, NAMESPACE, name="Stables", in_protocol=Soap11(validator="lxml"), out_protocol=Soap11())
server = make_server("127.0.0.1", 0, WsgiApplication(school))
server.socket.listen(128)
print(f"http://127.0.0.1:{server.server_port}/?wsdl", flush=True)
server.serve_forever()
