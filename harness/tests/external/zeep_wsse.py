"""Prints whether a request's WS-Security header is the one that zeep makes of the same nonce and time.

usage: zeep_wsse.py REQUEST_FILE PASSWORD
"""

import base64
import sys
from datetime import datetime

from lxml import etree
from zeep.wsse.username import UsernameToken
from zeep.wsse.utils import WSU


def outline(element):
    return element.tag, dict(element.attrib), element.text, [outline(child) for child in element]


class Nonce(str):
    """zeep takes a nonce as text, and ours are any bytes."""

    def encode(self, *_):
        return base64.b64decode(str(self))


ours = etree.parse(sys.argv[1]).find(".//{*}Security")
nonce, created = ours.findtext(".//{*}Nonce"), ours.findtext(".//{*}Created")
token = UsernameToken(
    "qa",
    sys.argv[2],
    use_digest=nonce is not None,
    nonce=nonce and Nonce(nonce),
    created=datetime.fromisoformat(created),
    zulu_timestamp=True,
    timestamp_token=WSU.Timestamp(WSU.Created(created), WSU.Expires(ours.findtext(".//{*}Expires"))),
)
envelope, _ = token.apply(etree.fromstring('<Envelope xmlns="http://schemas.xmlsoap.org/soap/envelope/"/>'), {})
theirs = envelope.find(".//{*}Security")
print("the same" if sorted(map(str, outline(ours)[3])) == sorted(map(str, outline(theirs)[3])) and ours.tag == theirs.tag
      else f"{outline(ours)}\n{outline(theirs)}")
