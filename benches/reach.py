#!/usr/bin/env python3
"""Measures how many of a service's operations Wireproof gets through to, by looking at the traffic.

Usage: benches/reach.py WSDL URL [check|fuzz] [--refusal REGEX]... [FLAGS...]

WSDL is a file or a URL, and URL is the service's own. Both must be on loopback. Wireproof gets FLAGS, and sends its
requests through a proxy in this script. An operation is reached if some request for it got a reply that is no refusal.
A refusal is an HTTP error, a SOAP fault, a reply that holds only an error element, or one in which a REGEX is found.

The exit code is 1 if Wireproof's report claims an operation that was not seen to be reached, and 2 if nothing could be
measured. WIREPROOF names a binary to use in place of a new build.
"""

import gzip
import http.client
import ipaddress
import json
import os
import re
import subprocess
import sys
import tempfile
import threading
import time
import zlib
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from email.message import Message
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from itertools import product
from pathlib import Path
from typing import Any, NoReturn
from urllib.parse import SplitResult, urljoin, urlsplit
from urllib.request import url2pathname
from xml.etree.ElementTree import Element, ParseError, fromstring

ROOT = Path(__file__).resolve().parent.parent
BINARY = os.environ.get("WIREPROOF", str(ROOT / "target/release/wireproof"))
WSDL = "{http://schemas.xmlsoap.org/wsdl/}"
SOAP_BINDINGS = ("{http://schemas.xmlsoap.org/wsdl/soap/}", "{http://schemas.xmlsoap.org/wsdl/soap12/}")
# These describe one connection, so a proxy does not pass them on.
HOP_HEADERS = {"connection", "content-length", "host", "keep-alive", "transfer-encoding"}
ERROR_NAME = re.compile(r"(error|fault|exception|failure)s?_?(code|message|msg|text|description)?$", re.IGNORECASE)
# A service says with these, as in <errorCode>0</errorCode>, that nothing went wrong.
NO_ERROR = {"", "0", "false", "none", "ok", "success"}
# Longer than Wireproof is likely to wait, so that it is the one to give up on a service that hangs.
TIMEOUT_SECONDS = 600


def fail(reason: str) -> NoReturn:
    print(f"error: {reason}", file=sys.stderr)
    sys.exit(2)


def local(name: str) -> str:
    """A name without its namespace or prefix."""
    return re.split("[}:]", name)[-1]


def on_loopback(url: str) -> SplitResult:
    try:
        parts = urlsplit(url)
        is_loopback = parts.hostname == "localhost" or ipaddress.ip_address(parts.hostname or "").is_loopback
        if is_loopback and parts.scheme in ("http", "https") and parts.port != 0:
            return parts
    except ValueError:
        pass
    fail("only http and https URLs on loopback are measured, as the requests create and delete data")


def connect(url: SplitResult) -> http.client.HTTPConnection:
    kind = http.client.HTTPSConnection if url.scheme == "https" else http.client.HTTPConnection
    return kind(url.hostname or "", url.port, timeout=TIMEOUT_SECONDS)


@dataclass
class Operation:
    name: str
    # The local name of the first element in a request's Body. It is empty if the Body is.
    element: str
    is_one_way: bool
    actions: set[str] = field(default_factory=set)


def read_document(location: str) -> bytes:
    if location.startswith("file:"):
        return Path(url2pathname(urlsplit(location).path)).read_bytes()
    url = on_loopback(location)
    connection = connect(url)
    connection.request("GET", url._replace(scheme="", netloc="").geturl() or "/")
    return connection.getresponse().read()


def definitions_in(location: str, seen: set[str]) -> Iterator[Element]:
    """A WSDL's root, and those of the WSDLs that it imports."""
    if location in seen:
        return
    seen.add(location)
    root = fromstring(read_document(location))
    yield root
    for imported in root.findall(f"{WSDL}import"):
        yield from definitions_in(urljoin(location, imported.get("location", "")), seen)


def operations_in(location: str) -> dict[str, Operation]:
    """The operations that a WSDL binds to SOAP, by name."""
    roots = list(definitions_in(location, set()))

    def named(kind: str, reference: str) -> list[Element]:
        return [it for root in roots for it in root.findall(WSDL + kind) if it.get("name") == local(reference)]

    def first_element(bound: Element, declared: Element, soap: str) -> str:
        request, body = declared.find(f"{WSDL}input"), bound.find(f"{WSDL}input/{soap}body")
        messages = named("message", request.get("message", "")) if request is not None else []
        in_header = {it.get("part") for it in bound.findall(f"{WSDL}input/{soap}header")}
        listed = body.get("parts") if body is not None else None
        for part in (part for message in messages for part in message.findall(f"{WSDL}part")):
            if part.get("name") in listed.split() if listed is not None else part.get("name") not in in_header:
                return local(part.get("element") or part.get("name", ""))
        return ""

    operations: dict[str, Operation] = {}
    bindings = [binding for root in roots for binding in root.findall(f"{WSDL}binding")]
    for binding, soap in product(bindings, SOAP_BINDINGS):
        if (settings := binding.find(f"{soap}binding")) is None:
            continue
        port_types = named("portType", binding.get("type", ""))
        declarations = {it.get("name"): it for port_type in port_types for it in port_type.findall(f"{WSDL}operation")}
        for bound in binding.findall(f"{WSDL}operation"):
            name = bound.get("name", "")
            if (declared := declarations.get(name)) is None:
                continue
            own = settings.attrib | next((it.attrib for it in bound.findall(f"{soap}operation")), {})
            element = name if own.get("style") == "rpc" else first_element(bound, declared, soap)
            operation = Operation(name, element, is_one_way=declared.find(f"{WSDL}output") is None)
            operations.setdefault(name, operation).actions.add(own.get("soapAction", ""))
    return operations


def decoded(headers: Message, body: bytes) -> str:
    """A message as text, whatever its compression and its encoding."""
    try:
        coding = headers.get("content-encoding", "").lower()
        body = gzip.decompress(body) if "gzip" in coding else zlib.decompress(body) if coding == "deflate" else body
        is_utf16 = body.startswith((b"\xff\xfe", b"\xfe\xff"))
        return body.decode("utf-16" if is_utf16 else headers.get_content_charset("utf-8"), "replace")
    except (OSError, EOFError, LookupError, zlib.error):
        return body.decode("utf-8", "replace")


def soap_body(text: str) -> Element | None:
    """The Body of the envelope in a text, which may be one part of a multipart message."""
    envelope = re.search(r"<((?:[\w.-]+:)?Envelope)\b.*</\1\s*>", text, re.DOTALL)
    try:
        return fromstring(envelope[0]).find("{*}Body") if envelope else None
    except ParseError:
        return None


def values_in(element: Element, is_in_error: bool) -> Iterator[tuple[str, bool]]:
    """Each value below an element, and whether it stands in an error element."""
    is_in_error = is_in_error or bool(ERROR_NAME.search(local(element.tag).lower().replace("default", "")))
    text, children = (element.text or "").strip(), list(element)
    # Some services return a whole document as a string.
    if text.startswith("<"):
        try:
            text, children = "", [fromstring(text)]
        except ParseError:
            pass
    # An attribute with a namespace, such as xsi:type, describes the element and is no value.
    attributes = [value for name, value in element.attrib.items() if "}" not in name]
    yield from ((value, is_in_error) for value in [text, *attributes] if value)
    for child in children:
        yield from values_in(child, is_in_error)


def refusal_in(status: int, text: str, operation: Operation, patterns: list[re.Pattern[str]]) -> str | None:
    """How a reply refuses its request, or None if it does not."""
    body = soap_body(text)
    if body is not None and (fault := body.find("{*}Fault")) is not None:
        words = fault.findtext("{*}faultstring") or fault.findtext("{*}Reason/{*}Text") or ""
        return f"SOAP fault {words.strip()[:80]!r}"
    if not 200 <= status < 300:
        return f"HTTP {status}"
    if found := next(filter(None, (pattern.search(text) for pattern in patterns)), None):
        return f"a reply with {found[0][:80]!r}"
    if body is None:
        return None if operation.is_one_way and not text.strip() else "a reply that is no SOAP envelope"

    values = list(values_in(body, False))
    errors = [value for value, is_in_error in values if is_in_error and value.lower() not in NO_ERROR]
    if errors and all(is_in_error for _, is_in_error in values):
        return f"only an error element, with {errors[-1][:80]!r}"
    return None


class Proxy(ThreadingHTTPServer):
    """Passes requests on to the service, and counts what comes of them."""

    # Wireproof may open a connection for each job at once.
    request_queue_size = 1024

    def __init__(self, service: SplitResult, operations: dict[str, Operation], patterns: list[re.Pattern[str]]) -> None:
        super().__init__(("127.0.0.1", 0), Forwarder)
        self.service, self.operations, self.patterns = service, operations, patterns
        self.lock = threading.Lock()
        self.requests = 0
        self.documents = 0
        self.reached: set[str] = set()
        self.refusals: defaultdict[str, Counter[str]] = defaultdict(Counter)

    def in_front_of(self, url: SplitResult) -> str:
        user, at, _ = url.netloc.rpartition("@")
        return url._replace(scheme="http", netloc=f"{user}{at}127.0.0.1:{self.server_port}").geturl()

    def operation_of(self, headers: Message, request: bytes) -> Operation | None:
        """The Body says which operation a request is for. The action decides between those that share an element."""
        if (body := soap_body(decoded(headers, request))) is None:
            return None
        element = local(body[0].tag) if len(body) else ""
        candidates = [it for it in self.operations.values() if it.element == element]
        if len(candidates) > 1:
            action = str(headers.get_param("action") or headers.get("soapaction", "")).strip('"')
            candidates = [it for it in candidates if action in it.actions]
        return candidates[0] if len(candidates) == 1 else None

    def note(self, operation: Operation, refusal: str | None) -> None:
        with self.lock:
            if refusal is None:
                self.reached.add(operation.name)
            else:
                self.refusals[operation.name][refusal] += 1

    def handle_error(self, request: Any, client_address: Any) -> None:
        # Wireproof closes a connection whose answer is late.
        if not isinstance(sys.exc_info()[1], ConnectionError):
            super().handle_error(request, client_address)


class Forwarder(BaseHTTPRequestHandler):
    server: Proxy
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def forward(self) -> None:
        proxy, request = self.server, self.rfile.read(int(self.headers.get("content-length", "0")))
        with proxy.lock:
            # Wireproof fetches a WSDL and its imports before it posts anything.
            is_document = self.command == "GET" and proxy.requests == 0
            proxy.documents += is_document
            proxy.requests += not is_document

        operation, connection = proxy.operation_of(self.headers, request), connect(proxy.service)
        headers = {name: value for name, value in self.headers.items() if name.lower() not in HOP_HEADERS}
        try:
            connection.request(self.command, self.path, request or None, headers)
            response = connection.getresponse()
            reply = response.read()
        except (OSError, http.client.HTTPException):
            # The service hung up, so the proxy does too.
            self.close_connection = True
            if operation:
                proxy.note(operation, "no reply")
            return
        finally:
            connection.close()

        if operation:
            text = decoded(response.headers, reply)
            proxy.note(operation, refusal_in(response.status, text, operation, proxy.patterns))
        self.send_response_only(response.status, response.reason)
        for name, value in response.getheaders():
            if name.lower() not in HOP_HEADERS:
                self.send_header(name, value)
        self.send_header("content-length", str(len(reply)))
        self.end_headers()
        self.wfile.write(reply)

    do_GET = do_POST = do_PUT = do_DELETE = forward


def split_flags(arguments: list[str]) -> tuple[list[re.Pattern[str]], list[str]]:
    """The patterns that --refusal gives, and the flags that are for Wireproof."""
    patterns, flags, rest = [], [], iter(arguments)
    for argument in rest:
        name, equals, pattern = argument.partition("=")
        if name != "--refusal":
            flags.append(argument)
            continue
        try:
            patterns.append(re.compile((pattern if equals else next(rest, "")) or fail("--refusal needs a pattern")))
        except re.error as error:
            fail(f"--refusal needs a regular expression: {error}")
    return patterns, flags


def run_wireproof(arguments: list[str]) -> tuple[Any, float]:
    """The JSON report, and how many seconds the run took."""
    with tempfile.TemporaryDirectory() as folder:
        report = Path(folder) / "report.json"
        own = [f"--report=json={report}"]
        own += [] if any(it.partition("=")[0] == "--findings" for it in arguments) else [f"--findings={folder}/found"]
        started, environment = time.monotonic(), os.environ | {"NO_PROXY": "*", "no_proxy": "*"}
        ran = subprocess.run([BINARY, *arguments, *own], env=environment, capture_output=True, text=True, check=False)
        if not report.exists():
            fail(f"Wireproof wrote no report:\n{ran.stderr}")
        return json.loads(report.read_text()), time.monotonic() - started


def show(proxy: Proxy, report: Any, seconds: float) -> list[str]:
    """Prints the figures, and returns the operations that the report claims and the traffic does not bear out."""
    summary = report["summary"]
    has_claim = "reached" in summary and "operations" in summary
    claim = f" (the report claims {summary['reached']} of {summary['operations']})" if has_claim else ""
    documents = f", after {proxy.documents} for the WSDL" if proxy.documents else ""
    print(f"reached    {len(proxy.reached)} of {len(proxy.operations)} operations{claim}")
    print(f"exchanges  {proxy.requests}{documents} (the report claims {summary['exchanges']})")
    print(f"time       {seconds:.1f} s")
    print(f"defects    {len(report['defects'])}")
    for defect in report["defects"]:
        print(f"  {defect['id']}: {defect['summary']}")
    if report.get("stopped"):
        print(f"stopped    {report['stopped']}")

    for name in (name for name in proxy.operations if name not in proxy.reached):
        refusals = proxy.refusals[name]
        why = f"{refusals.total()} sent, mostly {refusals.most_common(1)[0][0]}" if refusals else "never sent"
        print(f"not reached: {name}: {why}")

    # A report calls the second of two operations with one name NAME-2.
    claimed = [it["name"].rpartition("/")[2] for it in report.get("operations", []) if it["reached"]]
    claimed = [name if name in proxy.operations else re.sub(r"-\d+$", "", name) for name in claimed]
    unseen = [name for name in claimed if name not in proxy.reached]
    for name in unseen:
        print(f"claimed and not seen: {name}")
    return unseen


def main() -> None:
    if len(sys.argv) < 3:
        fail(f"a WSDL and a URL are needed\n\n{__doc__}")
    wsdl, service, rest = sys.argv[1], on_loopback(sys.argv[2]), sys.argv[3:]
    command = rest.pop(0) if rest and rest[0] in ("check", "fuzz") else "check"
    patterns, flags = split_flags(rest)
    try:
        operations = operations_in(wsdl if "://" in wsdl else Path(wsdl).resolve().as_uri())
    except (OSError, ParseError, http.client.HTTPException) as error:
        fail(f"the WSDL cannot be read: {error}")
    if "WIREPROOF" not in os.environ:
        subprocess.run(["cargo", "build", "--quiet", "--release"], cwd=ROOT, check=True)

    with Proxy(service, operations, patterns) as proxy:
        threading.Thread(target=proxy.serve_forever, daemon=True).start()
        # Wireproof sends credentials for a WSDL only to the target's own origin, which is now the proxy's.
        if urlsplit(wsdl).netloc == service.netloc:
            wsdl = proxy.in_front_of(urlsplit(wsdl))
        report, seconds = run_wireproof([command, wsdl, "--url", proxy.in_front_of(service), *flags])
        proxy.shutdown()
        sys.exit(1 if show(proxy, report, seconds) else 0)


if __name__ == "__main__":
    main()
