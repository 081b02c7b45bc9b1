"""Books a parcel with zeep, and then one that is invalid. The argument is the WSDL's URL."""

import sys

import zeep

service = zeep.Client(sys.argv[1]).service
recipient = {"name": "Zoë <Alder>", "street": "1 Example Street", "country": "GB"}
booked = service.bookParcel(recipient=recipient, speed="EXPRESS", grams=250)
for _ in range(20):
    assert service.trackParcel(booked.parcelId).parcelId == booked.parcelId
print(booked.recipient.name)
try:
    service.bookParcel(recipient=recipient | {"country": "Britain"}, speed="EXPRESS", grams=250)
except zeep.exceptions.Fault as fault:
    print(":".join(fault.message.split(":")[:2]))
