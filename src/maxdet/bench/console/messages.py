"""What a finished suite has to say about the runs that could not be made."""

from maxdet.bench.suite import Suite

# The workflow prints these, and `launch` knows it by them.
RESULTS_GO_TO, REPORT_IS = "Results go to ", "The report is "
_MOST_NAMES = 12


def troubles(suite: Suite) -> list[str]:
    """Each cause once, however many runs it cost."""
    messages, unfetched = [], {}
    for name, record in suite.records().items():
        if record["status"] not in ("unavailable", "error"):
            continue
        if record.get("source") == "suitesparse" and "n" not in record:
            graph = suite.plan["graphs"][suite.instance_of(name)["graph"]]
            unfetched[f"{graph['group']}/{graph['name']}"] = record["message"]
        else:
            culprit = (
                record["method"] if "n" in record else record.get("instance") or record["name"]
            )
            messages.append(f"{culprit}: {record['status']}. {record['message']}")
    if unfetched:
        messages.insert(0, _how_to_supply(unfetched, suite.settings["site"].rstrip("/")))
    return list(dict.fromkeys(messages))


def _how_to_supply(reasons: dict[str, str], site: str) -> str:
    names = ", ".join(list(reasons)[:_MOST_NAMES])
    if len(reasons) > _MOST_NAMES:
        names += ", ..."
    kinds = dict.fromkeys(text.replace(name, "GROUP/NAME") for name, text in reasons.items())
    return (
        f"These graphs could not be fetched: {names}. {' '.join(kinds)} To supply one, save "
        f"{site}/MM/GROUP/NAME.tar.gz as FOLDER/MM/GROUP/NAME.tar.gz, set MAXDET_MIRROR=FOLDER, "
        "and run this again. Finished runs are kept."
    )
