"""Which code and which machine made a set of records."""

from collections import Counter
from collections.abc import Iterable

from maxdet.bench.storage import Record

Origin = tuple[str, str]  # the commit, and the CPU


def origin_of(record: Record) -> Origin:
    return record.get("commit") or "unknown", record.get("cpu") or "an unknown CPU"


def origins(records: Iterable[Record]) -> Counter[Origin]:
    """How many records each made. One that says only that nothing ran has no origin."""
    return Counter(map(origin_of, _made(records)))


def listed(counts: Counter[Origin]) -> str:
    return "; ".join(f"{k} from commit {commit} on {cpu}" for (commit, cpu), k in counts.items())


def provenance(records: list[Record]) -> str:
    """As the end of a sentence."""
    if len(counts := origins(records)) != 1:
        return f"MIXED records, whose times may not be comparable: {listed(counts)}"
    ((commit, cpu),) = counts
    threads = sorted({record["threads"] for record in _made(records) if record.get("threads")})
    return f"commit {commit} on {cpu}, threads: {' and '.join(map(str, threads)) or 'unknown'}"


def _made(records: Iterable[Record]) -> list[Record]:
    return [record for record in records if record["status"] not in ("unavailable", "skipped")]
