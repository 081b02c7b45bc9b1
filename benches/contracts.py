#!/usr/bin/env python3
"""Measures Wireproof on a folder of contracts, and holds its verdicts against libxml2's.

Usage: benches/contracts.py FOLDER [NAME...]

FOLDER has an INDEX.tsv, whose rows after the heading give a subfolder and the WSDL in it. For each, every operation
must have a sample, and `check` must pass on the contract's mock. The requests and replies of that run then go to
libxml2, through lxml. Nothing is sent over any network. WIREPROOF names a binary to use in place of a new build.

libxml2 is expected to dispute a typed .NET DataSet, whose WSDL does not describe the diffgram that is really sent.
"""

import json
import os
import re
import subprocess
import sys
import tempfile
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from lxml import etree

ROOT = Path(__file__).resolve().parent.parent
BINARY = os.environ.get("WIREPROOF", str(ROOT / "target/release/wireproof"))
XSD = "http://www.w3.org/2001/XMLSchema"
WSDL = "http://schemas.xmlsoap.org/wsdl/"
# A recording of more cases than this is cut down to one shard, to keep it in memory.
MOST_RECORDED = 4000
# What a Header or a Body itself must hold is in the WSDL, and in no schema.
OUTSIDE_SCHEMAS = re.compile(r"invalid request: (Body|soap:Header:|soap:Header/[^/:]*: \S+ appears more)")
PARSER = etree.XMLParser(no_network=True, resolve_entities=False, huge_tree=True)


def wireproof(*arguments: object, folder: Path) -> subprocess.CompletedProcess[str]:
    return subprocess.run([BINARY, *map(str, arguments)], cwd=folder, capture_output=True, text=True, check=False)


def contracts_in(folder: Path) -> dict[str, Path]:
    """Each contract's WSDL, by its name."""
    rows = [line.split("\t") for line in (folder / "INDEX.tsv").read_text().splitlines()[1:]]
    return {name: folder / name / entry for name, entry, *_ in rows}


def schemas_in(path: Path, seen: set[Path]) -> Iterator[tuple[Path, Any]]:
    """Every schema that a WSDL or an XSD holds or names. Only files beside it are read."""
    if path in seen or not path.is_file():
        return
    seen.add(path)
    root = etree.parse(str(path), PARSER).getroot()
    for schema in root.iter(f"{{{XSD}}}schema"):
        yield path, schema
    for node in root.iter(f"{{{WSDL}}}import", f"{{{XSD}}}import"):
        location = node.get("location") or node.get("schemaLocation")
        if location and ":" not in location:
            yield from schemas_in((path.parent / location).resolve(), seen)


def write_schemas(entry: Path, folder: Path) -> Path:
    """A contract's schemas as files of their own, and the one that imports them all.

    libxml2 takes one document for each namespace, so each gets one that includes all of its own.
    """
    by_namespace: dict[str, list[Path]] = {}
    for number, (origin, schema) in enumerate(schemas_in(entry, set())):
        alone = etree.fromstring(etree.tostring(schema, encoding="utf-8"), PARSER)
        for node in alone.iter(f"{{{XSD}}}import"):
            node.attrib.pop("schemaLocation", None)
        for node in alone.iter(f"{{{XSD}}}include", f"{{{XSD}}}redefine"):
            node.set("schemaLocation", str(origin.parent / node.get("schemaLocation", "")))
        by_namespace.setdefault(alone.get("targetNamespace", ""), []).append(folder / f"{number}.xsd")
        (folder / f"{number}.xsd").write_bytes(etree.tostring(alone, encoding="utf-8"))

    whole = etree.Element(f"{{{XSD}}}schema", targetNamespace="urn:example:whole")
    for number, (namespace, files) in enumerate(by_namespace.items()):
        own = etree.Element(f"{{{XSD}}}schema", {"targetNamespace": namespace} if namespace else {})
        for file in files:
            etree.SubElement(own, f"{{{XSD}}}include", schemaLocation=file.name)
        (folder / f"all-{number}.xsd").write_bytes(etree.tostring(own))
        location = {"schemaLocation": f"all-{number}.xsd"}
        etree.SubElement(whole, f"{{{XSD}}}import", location | ({"namespace": namespace} if namespace else {}))
    (folder / "whole.xsd").write_bytes(etree.tostring(whole))
    return folder / "whole.xsd"


def compile_schemas(entry: Path, folder: Path) -> Any:
    try:
        return etree.XMLSchema(etree.parse(str(write_schemas(entry, folder)), PARSER))
    except etree.XMLSchemaParseError:
        return None


def objection(schema: Any, envelope: str) -> str | None:
    """What libxml2 has against a message, or "" for nothing. None if it cannot judge, as with rpc."""
    root = etree.fromstring(envelope.encode(), PARSER)
    parts = [part for section in root for part in section if "addressing" not in part.tag]
    if not parts or any(part.tag.endswith("}Fault") for part in parts):
        return None
    for part in parts:
        if not schema.validate(etree.fromstring(etree.tostring(part, encoding="utf-8"), PARSER)):
            message = str(schema.error_log[0].message)
            return None if "validation root" in message else message
    return ""


def compare(schema: Any, recording: Path, counts: Counter[str]) -> None:
    for entry in json.loads(recording.read_text())["log"]["entries"]:
        case, reply = entry["comment"], entry["response"]["content"]["text"]
        if "/wire/" in case or OUTSIDE_SCHEMAS.search(reply):
            continue
        is_valid = entry["response"]["status"] < 300
        messages = [(entry["request"]["postData"]["text"], is_valid)]
        # A recording cuts long replies short.
        messages += [(reply, True)] if is_valid and reply.rstrip().endswith("Envelope>") else []
        for text, ours in messages:
            theirs = objection(schema, text)
            if theirs is not None:
                counts["valid" if ours else "invalid"] += 1
                if (theirs == "") != ours:
                    counts["disputed"] += 1
                    print(f"  {case}: we say {'valid' if ours else 'invalid'}; libxml2: {theirs[:200] or 'valid'}")


def measure(name: str, entry: Path, folder: Path, counts: Counter[str]) -> None:
    listed = wireproof("list", entry, folder=folder)
    if "no SOAP operation" in listed.stderr:
        print(f"{name}: loads, and has no SOAP operation")
        counts["passed"] += 1
        return

    sampled = wireproof("sample", entry, "--out", "samples", folder=folder)
    checked = wireproof("check", entry, "--strict", "--seed=1", folder=folder)
    operations, cases = len(list(folder.glob("samples/*.request.xml"))), len(listed.stdout.splitlines())
    has_passed = sampled.returncode == 0 and checked.returncode == 0
    counts.update(passed=has_passed, operations=operations, cases=cases)
    verdict = checked.stdout.splitlines()[-1] if checked.stdout else checked.stderr
    print(f"{name}: {operations} samples; {verdict.split(' against ')[0]}", flush=True)
    for line in (sampled.stderr + listed.stderr).splitlines():
        if "no valid sample" in line or ("not supported" in line and "HTTP binding" not in line):
            print(f"  {line[:240]}")

    schema = compile_schemas(entry, folder)
    if schema is None:
        print("  libxml2 does not compile its schemas")
        return
    shard = f"--shard=1/{cases // MOST_RECORDED + 1}"
    wireproof("check", entry, "--seed=1", shard, "--report=har=r.har", folder=folder)
    compare(schema, folder / "r.har", counts)


def main() -> None:
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    if "WIREPROOF" not in os.environ:
        subprocess.run(["cargo", "build", "--quiet", "--release"], cwd=ROOT, check=True)

    source, counts = Path(sys.argv[1]).resolve(), Counter[str]()
    rows = [row for row in contracts_in(source).items() if row[0] in sys.argv[2:] or len(sys.argv) == 2]
    for name, entry in rows:
        with tempfile.TemporaryDirectory() as folder:
            measure(name, entry, Path(folder), counts)

    judged = counts["valid"] + counts["invalid"]
    print(f"{counts['passed']} of {len(rows)} pass, with {counts['operations']} samples and {counts['cases']} cases")
    print(f"libxml2 agrees on {judged - counts['disputed']} of {judged} messages, {counts['invalid']} of them invalid")


if __name__ == "__main__":
    main()
