"""The speed targets that need real contracts or other SOAP stacks. `benches/compare contracts FOLDER [PART]` runs it.

Nothing is sent off loopback: zeep is given a transport that reads only files.
"""

import re
import statistics
import subprocess
import sys
import tempfile
import time
import urllib.request
from pathlib import Path
from typing import Any

import zeep
from contracts import BINARY, PARSER, ROOT, compile_schemas, contracts_in, wireproof, write_schemas
from lxml import etree

BENCH = ["cargo", "bench", "--quiet", "--bench", "ratios"]
ROUNDS = 3


class FilesOnly(zeep.Transport):  # type: ignore[misc]
    def _load_remote_data(self, url: str) -> bytes:
        raise OSError(f"{url} is not fetched")


def largest_first(source: Path) -> list[tuple[str, Path]]:
    return sorted(contracts_in(source).items(), key=lambda row: -row[1].stat().st_size)


def output(*command: object) -> str:
    return subprocess.run(list(map(str, command)), cwd=ROOT, capture_output=True, text=True, check=True).stdout


def cost(*arguments: object) -> tuple[float, int]:
    """The least seconds of a whole command, and its most memory in megabytes."""
    command, times = ["/usr/bin/time", "-f", "%M", BINARY, *map(str, arguments)], []
    for _ in range(ROUNDS):
        started = time.perf_counter()
        ran = subprocess.run(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True, check=True)
        times.append(time.perf_counter() - started)
    return min(times), int(ran.stderr.split()[-1]) // 1024


def validate(source: Path, folder: Path) -> None:
    """The largest sample of each of the five largest contracts that stand in one file and that libxml2 compiles."""
    measured = 0
    for name, entry in largest_first(source):
        own = folder / name
        own.mkdir()
        schema = compile_schemas(entry, own)
        wireproof("sample", entry, "--out", "samples", folder=own)
        files = sorted(own.glob("samples/*.xml"), key=lambda file: file.stat().st_size)
        body = etree.tostring(etree.parse(str(files[-1]), PARSER).getroot()[-1][0], with_tail=False) if files else b""
        if schema is None or len(list(entry.parent.iterdir())) > 1 or not schema.validate(etree.fromstring(body)):
            continue

        (own / "message.xml").write_bytes(body)
        print(f"{name}, {output(*BENCH, '--', 'pair', write_schemas(entry, own), own / 'message.xml')}", end="")
        measured += 1
        if measured == 5:
            return


def time_zeep(entry: Path) -> float:
    started = time.perf_counter()
    zeep.Client(str(entry), transport=FilesOnly())
    return time.perf_counter() - started


def load(source: Path, folder: Path) -> None:
    """Our whole process against zeep's call alone, with Python started and zeep imported."""
    for name, entry in largest_first(source)[:3]:
        operation = wireproof("sample", entry, folder=folder).stdout.split()[0]
        rounds = [(cost("sample", entry, operation), time_zeep(entry)) for _ in range(2 * ROUNDS)]
        ours, megabytes = min(own for own, _ in rounds)
        ratio = f"{min(theirs for _, theirs in rounds) / ours:.1f}x faster than zeep"
        print(f"{name}, {entry.stat().st_size / 1e6:.1f} MB: {ours * 1000:.0f} ms and {megabytes} MB, {ratio}")


def start(*command: object) -> tuple[Any, str]:
    """A server, and the URL in its first line."""
    server = subprocess.Popen(list(map(str, command)), stdout=subprocess.PIPE, text=True)
    assert server.stdout is not None
    return server, server.stdout.readline().split()[-1].removesuffix("/?wsdl")


def requests_a_second(url: str, script: Path) -> float:
    report = output("wrk", "-t1", "-c16", "-d3s", "-s", script, f"{url}/")
    assert "Non-2xx" not in report, report
    return float(re.findall(r"Requests/sec:\s*([\d.]+)", report)[0])


def serve(_: Path, folder: Path) -> None:
    spyne, theirs = start(sys.executable, ROOT / "harness/tests/external/stacks/spyne_shop.py")
    with urllib.request.urlopen(f"{theirs}/?wsdl") as response:
        (folder / "shop.wsdl").write_bytes(response.read())
    mock, ours = start(BINARY, "serve", folder / "shop.wsdl")
    try:
        for operation in ["quoteShipping", "placeOrder"]:
            body, script = output(BINARY, "sample", folder / "shop.wsdl", operation), folder / "post.lua"
            headers = f'{{["Content-Type"] = "text/xml", SOAPAction = "{operation}"}}'
            script.write_text(f'wrk.method = "POST"\nwrk.headers = {headers}\nwrk.body = [==[{body}]==]\n')
            rounds = [[requests_a_second(url, script) for url in (ours, theirs)] for _ in range(ROUNDS)]
            rate, ratio = statistics.median(it[0] for it in rounds), statistics.median(a / b for a, b in rounds)
            print(f"serve, {operation}: {rate:.0f}/s, {ratio:.1f}x Spyne's rate")
    finally:
        spyne.kill()
        mock.kill()


def growth(_: Path, folder: Path) -> None:
    """The example contract, with every definition copied under other names."""
    text = (ROOT / "examples/parcels/parcels.wsdl").read_text()
    sections = [
        r"<xs:simpleType name=.*(?=</xs:schema>)",
        r"<message name=.*(?=<portType)",
        r'<operation name="bookParcel"><input.*(?=</portType>)',
        r'<operation name="bookParcel">\n.*(?=</binding>)',
    ]
    for copies in (40, 400):
        grown = text
        for section in sections:
            own = re.findall(section, grown, re.DOTALL)[0]
            names = [f"{a}{b}{c}" for a in "BCDFGHJKLMNPQRSTVW" for b in "aeiouybdfglmnr" for c in "bdfgklmnprtvxz"]
            renamed = (re.sub(r"(Parcel|parcel(?=Id)|Line|Speed|Status|Address)", rf"\1{it}", own) for it in names)
            grown = grown.replace(own, "".join(next(renamed) for _ in range(copies)))
        (folder / "grown.wsdl").write_text(grown)
        first, listed = cost("sample", folder / "grown.wsdl", "bookParcelBab"), cost("list", folder / "grown.wsdl")
        size = f"{3 * copies} operations, {len(grown) / 1e6:.1f} MB"
        print(f"{size}: a sample in {first[0]:.3f} s and {first[1]} MB; every case in {listed[0]:.2f} s and {listed[1]} MB")


def main() -> None:
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    output(*BENCH, "--no-run")
    for part in (validate, load, serve, growth):
        if sys.argv[2:] in ([], [part.__name__]):
            with tempfile.TemporaryDirectory() as folder:
                part(Path(sys.argv[1]).resolve(), Path(folder))


if __name__ == "__main__":
    main()
