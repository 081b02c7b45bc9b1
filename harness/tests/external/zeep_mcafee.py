"""Buys a product, then asks for its download on each port. Prints each binding and its code."""

import sys
from pathlib import Path
from xml.etree import ElementTree

import zeep

url, corpus = sys.argv[1], Path(sys.argv[2])
for wsdl, message in [
    ("/request/postrequest.asmx?WSDL", "purchase-multi-device.xml"),
    ("/request/productdownloadpostrequest.asmx", "download.xml"),
]:
    client = zeep.Client(url + wsdl)
    for service in client.wsdl.services.values():
        for port in service.ports.values():
            reply = client.bind(service.name, port.name).ProcessRequestWS((corpus / message).read_text())
            print(type(port.binding).__name__, ElementTree.fromstring(reply).findtext(".//RETURNCODE"))
