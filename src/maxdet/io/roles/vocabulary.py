"""What a name says about its row or column. A name alone never costs a variable its place."""

import re
from collections.abc import Iterable
from enum import Enum


class Hint(Enum):
    ID = "an identifier, if its values are whole"
    UNIT = "an identifier, unless it counts such things"
    KEY = "an identifier, if its values are whole and distinct"
    GROUPING = "perhaps a part of the design"
    DATE = "a date, unless it is one that was observed, such as that of flowering"
    TIME = "a time, unless it is a duration that was measured"
    POSITION = "a gene's place, if it stands among the samples"
    MEASURE = "a quantity that may well be sorted"


_UNIT = "subject|subj|participant|patient|respondent|sample|person|animal|mouse|student|user"
_NUMBER = "no|nr|num|number|code"
_PATTERNS = {
    Hint.ID: rf"(.+ )?(id|uid|uuid|identifier)|.+ ids|id [a-z]+|({_UNIT}) ?({_NUMBER}|id)"
    r"|(gene|tax|taxon|otu|probe|case|row|record|entrez) ?id|entrez( gene)?|row ?names?"
    r"|seqn|unnamed 0( \d+)?|level 0",
    Hint.UNIT: _UNIT,
    Hint.KEY: rf"(index|idx|row|obs|observation|record|case|serial|key|code)( ?({_NUMBER}))?"
    rf"|{_NUMBER}|genes?|otu|asv|taxon|probe|feature|name|label|accession|ids|[efiprs]id",
    Hint.GROUPING: rf"(trial|run|visit|wave|session|batch|plate|site|replicate|rep|fold|zip|fips)"
    rf"( ?({_NUMBER}))?",
    Hint.DATE: r"(.+ )?(date|datetime|timestamp|time stamp)|date .+|datum|fecha|(yy)?yymm(dd)?",
    Hint.TIME: r"(t|time|times|timepoint|time point|elapsed|elapsed time|year|yr|quarter|month|week"
    r"|day|hour|minute|second|seconds|frame|epoch|step|period|zeit|jahr|tr)"
    r"( (s|ms|sec|min|h|hr|d|days|hours|minutes|seconds|utc|index))?",
    Hint.POSITION: r"start|end|stop|(gene |effective )?length|width|chr|chrom|chromosome|position",
    Hint.MEASURE: r"(.+ )?(age|price|close|count|counts|score|weight|height|income|population|cases"
    r"|deaths|dose|size|value|sales)( .+)?",
}
_HINTS = re.compile("|".join(f"(?P<{hint.name}>{text})" for hint, text in _PATTERNS.items()))
_NUMBERED = re.compile(r"[A-Za-z_.-]*\d+")  # most of a wide table's names, and never a hint
_ANSWER = re.compile(
    r"\b((dis)?agree|never|rarely|seldom|sometimes|often|always|not at all|somewhat|slightly"
    r"|extremely|satisfied|likely|every day|several days|excellent|very)\b",
    re.I,
)


def are_answers(cells: Iterable[str]) -> bool:
    """Whether they are the words of a rating scale."""
    distinct = set(cells)
    return 2 * sum(bool(_ANSWER.search(cell[:40])) for cell in distinct) >= max(len(distinct), 3)


def words(name: str) -> str:
    """In lower case, split at humps and marks, without what is in brackets."""
    name = re.sub(r"\(.*?\)|\[.*?\]", " ", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name))
    return " ".join(re.findall(r"[^\W_]+%?", name.lower()))


def hint_of(name: str) -> Hint | None:
    if name == "#":
        return Hint.KEY
    if name == "level_0":
        return Hint.ID
    if _NUMBERED.fullmatch(name) or not (found := _HINTS.fullmatch(words(name))):
        return None
    return Hint[str(found.lastgroup)]
