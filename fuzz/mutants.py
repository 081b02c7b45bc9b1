#!/usr/bin/env python3
"""Changes the references' business rules, and lets `check` and a short `fuzz` find out.

Usage: fuzz/mutants.py [K/N]   takes every Nth of cargo-mutants' mutants, from the Kth (default 0/1: all).

cargo-mutants would build each mutant by itself. This builds a copy of the tree once, with every mutant behind
a switch, which takes minutes where that takes hours.
"""

import json
import os
import shutil
import subprocess
import sys
from collections import Counter, defaultdict
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
COPY = ROOT / "target" / "mutants"
PROTOCOLS = ["mcafee", "activate-here", "qpass", "qpass-merchant"]
SWITCH = """
fn mutant() -> usize {
    static CHOSEN: std::sync::LazyLock<usize> = std::sync::LazyLock::new(|| std::env::var("MUTANT").unwrap().parse().unwrap());
    *CHOSEN
}
"""
# The scenarios go first, which only saves time.
RUNS = [["check", "--skip", "*/{field,wire}/*", "--skip", "*@*"], ["check"], ["fuzz", "--cases", "500"]]


@dataclass(frozen=True)
class Mutant:
    number: int
    name: str
    file: str
    # Offsets in the file: the function's body with its braces, and the text that is replaced.
    body: tuple[int, int]
    span: tuple[int, int]
    replacement: str


def offset(text: str, place: dict[str, int]) -> int:
    return sum(len(line) + 1 for line in text.split("\n")[: place["line"] - 1]) + place["column"] - 1


def list_mutants(shard: str) -> list[Mutant]:
    # Neither of these two has a business rule.
    files = ["--file=harness/src/protocols/*/*.rs", "--exclude=datapack.rs", "--exclude=content.rs"]
    command = ["cargo", "mutants", "--list", "--json", "--shard", shard, "--sharding", "round-robin", *files]
    mutants = []
    for number, found in enumerate(json.loads(subprocess.check_output(command, cwd=ROOT)), 1):
        if found["function"]:
            text, function, span = (ROOT / found["file"]).read_text(), found["function"]["span"], found["span"]
            body = (text.index("{\n", offset(text, function["start"])), offset(text, function["end"]))
            edited = (offset(text, span["start"]), offset(text, span["end"]))
            mutants.append(Mutant(number, found["name"], found["file"], body, edited, found["replacement"]))
    return mutants


def write_copy(mutants: list[Mutant]) -> dict[tuple[str, int], Mutant]:
    """Returns the mutant that each line of the copy belongs to."""
    owners = {}
    by_file: dict[str, dict[tuple[int, int], list[Mutant]]] = defaultdict(lambda: defaultdict(list))
    for mutant in mutants:
        by_file[mutant.file][mutant.body].append(mutant)
    shutil.copytree(ROOT / "harness", COPY / "harness", dirs_exist_ok=True)
    (COPY / "harness/src/lib.rs").write_text((ROOT / "harness/src/lib.rs").read_text() + SWITCH)
    for file, functions in by_file.items():
        text, written, copied = (ROOT / file).read_text(), "", 0
        for (start, end), own in sorted(functions.items()):
            written += text[copied:start] + "{\n"
            # Every branch must have one type.
            is_opaque = "-> impl Iterator" in text[text.rindex("fn ", 0, start) : start]
            before, after = ("Box::new(", ") as Box<dyn Iterator<Item = _>>") if is_opaque else ("", "")
            for mutant in own:
                first = written.count("\n") + 1
                body = text[start : mutant.span[0]] + mutant.replacement + text[mutant.span[1] : end]
                written += f"if crate::mutant() == {mutant.number} {{ return {before}{body}{after}; }}\n"
                owners.update({(file, line): mutant for line in range(first, written.count("\n") + 1)})
            written, copied = written + before + text[start:end] + after + "}", end
        (COPY / file).write_text(written + text[copied:])
    return owners


def cargo(command: str, owners: dict[tuple[str, int], Mutant]) -> set[Mutant]:
    """Returns the mutants that do not compile."""
    arguments = ["cargo", command, "--message-format=json", "--target-dir", str(ROOT / "target")]
    ran = subprocess.run(arguments, cwd=COPY, capture_output=True, text=True, check=False)
    messages = [json.loads(line).get("message") for line in ran.stdout.splitlines()]
    errors = [message for message in messages if message and message["level"] == "error"]
    blamed = set()
    for error in errors:
        places = [(span["file_name"], span["line_start"]) for span in error["spans"]]
        blamed.update([owners[place] for place in places if place in owners][-1:])
    if ran.returncode != 0 and not blamed:
        sys.exit("".join(error["rendered"] for error in errors) + ran.stderr)
    return blamed


def build(mutants: list[Mutant]) -> list[Mutant]:
    for folder in ("specs", "benches"):
        shutil.copytree(ROOT / folder, COPY / folder, dirs_exist_ok=True)
    for name in ("Cargo.toml", "Cargo.lock"):
        shutil.copy(ROOT / name, COPY)
    while broken := cargo("check", write_copy(mutants)):
        mutants = [mutant for mutant in mutants if mutant not in broken]
    cargo("build", {})
    shutil.move(ROOT / "target/debug/wireproof", COPY / "wireproof")
    return mutants


def protocol_of(mutant: Mutant) -> str:
    path = Path(mutant.file)
    return "qpass-merchant" if path.stem == "merchant" else path.parent.name.replace("_", "-")


def outcome(number: int, protocol: str) -> str:
    for run in RUNS:
        command = [str(COPY / "wireproof"), *run, protocol, "--seed=1", "--strict", "--jobs=1"]
        try:
            environment = {**os.environ, "MUTANT": str(number)}
            ran = subprocess.run(command, cwd=COPY, env=environment, capture_output=True, timeout=30, check=False)
        except subprocess.TimeoutExpired:
            return "caught"
        if ran.returncode != 0 or b"SKIP" in ran.stdout:
            return "caught"
    return "survived"


def main() -> None:
    listed = list_mutants(sys.argv[1] if len(sys.argv) > 1 else "0/1")
    mutants = build(listed)
    if any(outcome(0, protocol) == "caught" for protocol in PROTOCOLS):
        sys.exit("the references fail with no mutant")
    counts: Counter[str] = Counter()
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        outcomes = pool.map(lambda it: outcome(it.number, protocol_of(it)), mutants)
        for mutant, result in zip(mutants, outcomes):
            counts[result] += 1
            if result == "survived":
                print(mutant.name, flush=True)
    print(f"{counts['caught']} of {len(mutants)} caught; {len(listed) - len(mutants)} more did not compile")


if __name__ == "__main__":
    main()
