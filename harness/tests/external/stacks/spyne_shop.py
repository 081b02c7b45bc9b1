"""A shop on Spyne: SOAP 1.1, document/literal, validated by lxml. It prints its WSDL's URL, and serves until killed.

The environment variable FAULT plants one fault, in placeOrder:
  crash          an address/name that is not ASCII raises an exception
  crash-pair     shipping EXPRESS with no address/phone raises an exception
  invalid-reply  shipping FREIGHT gives a status outside its enumeration
  lapse          the maxLength of note is not enforced
"""

import logging
import os
from wsgiref.simple_server import WSGIRequestHandler, WSGIServer, make_server

from spyne import Application, Boolean, ComplexModel, Fault, Integer, ServiceBase, Unicode, rpc
from spyne.protocol.soap import Soap11
from spyne.server.wsgi import WsgiApplication

FAULT = os.environ.get("FAULT")
NAMESPACE = "http://example.com/spyne-shop"
CENTS_PER_KILO = {"STANDARD": 120, "EXPRESS": 340, "FREIGHT": 45}
NOTE_LENGTH = 60
UNCHECKED_LENGTH = 99_999_999

REQUIRED = {"min_occurs": 1, "nillable": False}
OPTIONAL = {"min_occurs": 0, "nillable": False}
NILLABLE = {"min_occurs": 1, "nillable": True}

OrderId = Unicode(type_name="OrderId", pattern="ORD-[0-9]{8}", **REQUIRED)
Shipping = Unicode(type_name="Shipping", values=list(CENTS_PER_KILO), **REQUIRED)
Note = Unicode(type_name="Note", max_len=UNCHECKED_LENGTH if FAULT == "lapse" else NOTE_LENGTH, **OPTIONAL)


class Address(ComplexModel):
    __namespace__ = NAMESPACE
    name = Unicode(min_len=1, max_len=40, **REQUIRED)
    street = Unicode(max_len=50, **REQUIRED)
    city = Unicode(max_len=30, **REQUIRED)
    region = Unicode(max_len=20, **NILLABLE)
    country = Unicode(pattern="[A-Z]{2}", **REQUIRED)
    phone = Unicode(max_len=16, **OPTIONAL)


class Item(ComplexModel):
    __namespace__ = NAMESPACE
    sku = Unicode(pattern="[A-Z]{3}-[0-9]{4}", **REQUIRED)
    quantity = Integer(ge=0, le=99, **REQUIRED)
    unitCents = Integer(ge=0, le=1_000_000, **REQUIRED)


Items = Item.customize(max_occurs=10, **OPTIONAL)


class Order(ComplexModel):
    __namespace__ = NAMESPACE
    orderId = OrderId
    status = Unicode(type_name="Status", values=["PLACED", "EMPTY"], **REQUIRED)
    address = Address.customize(**REQUIRED)
    shipping = Shipping
    item = Items
    totalCents = Integer(**REQUIRED)


orders = {}


class Shop(ServiceBase):
    @rpc(Address.customize(**REQUIRED), Shipping, Items, Note, _returns=Order.customize(**REQUIRED))
    def placeOrder(ctx, address, shipping, item, note):
        if FAULT == "crash":
            address.name.encode("ascii")
        if FAULT == "crash-pair" and shipping == "EXPRESS":
            address.phone.strip()
        status = "PLACED" if item else "EMPTY"
        if FAULT == "invalid-reply" and shipping == "FREIGHT":
            status = "AWAITING_CARRIER"
        order = Order(
            orderId=f"ORD-{10_000_001 + len(orders)}",
            status=status,
            address=address,
            shipping=shipping,
            item=item,
            totalCents=sum(each.quantity * each.unitCents for each in item or []),
        )
        orders[order.orderId] = order
        return order

    @rpc(OrderId, _returns=Order.customize(**REQUIRED))
    def getOrder(ctx, orderId):
        if orderId not in orders:
            raise Fault("Client.OrderNotFound", "There is no such order")
        return orders[orderId]

    @rpc(Shipping, Integer(ge=1, le=500, **REQUIRED), Boolean(**OPTIONAL), _returns=Integer(**REQUIRED))
    def quoteShipping(ctx, shipping, kilos, insured):
        return CENTS_PER_KILO[shipping] * kilos + (500 if insured else 0)


class QuietHandler(WSGIRequestHandler):
    def log_message(self, *_):
        pass


def state_note_length(ctx):
    """Spyne validates against the schema that it serves, so a lapse needs the served copy rewritten."""
    ctx.transport.wsdl = ctx.transport.wsdl.replace(b'"%d"' % UNCHECKED_LENGTH, b'"%d"' % NOTE_LENGTH)


logging.disable(logging.CRITICAL)
shop = Application([Shop], NAMESPACE, name="SpyneShop", in_protocol=Soap11(validator="lxml"), out_protocol=Soap11())
application = WsgiApplication(shop)
application.event_manager.add_listener("wsdl", state_note_length)
WSGIServer.request_queue_size = 128
server = make_server("127.0.0.1", 0, application, handler_class=QuietHandler)
print(f"http://127.0.0.1:{server.server_port}/?wsdl", flush=True)
server.serve_forever()
