"""What `help()` shows for each public name: its parameters, and an example that runs."""

import doctest
import inspect
import re
from functools import reduce

import pytest
from matplotlib import pyplot

import maxdet
import maxdet.sklearn

EXPORTED = [*maxdet.__all__, *(f"sklearn.{name}" for name in maxdet.sklearn.__all__)]


def look_up(name):
    return reduce(getattr, name.split("."), maxdet)


def is_ours(member):
    return getattr(member, "__module__", "").startswith("maxdet")


def methods_of(name):
    """Those that maxdet wrote. scikit-learn documents the ones that estimators inherit from it."""
    owner = look_up(name)
    members = inspect.getmembers(owner, inspect.isroutine) if inspect.isclass(owner) else []
    return [f"{name}.{key}" for key, member in members if key[0] != "_" and is_ours(member)]


def docstring(name):
    """A class must have its own. A method may inherit that of the method that it overrides."""
    named = look_up(name)
    return (
        inspect.cleandoc(named.__doc__ or "") if name in EXPORTED else inspect.getdoc(named) or ""
    )


def parameters(named):
    if inspect.isclass(named) and issubclass(named, BaseException) and not is_ours(named.__init__):
        return []
    return [key for key in inspect.signature(named).parameters if key != "self" and key[0] != "_"]


def unnamed(keys, text):
    """A parameter counts if it heads a NumPy-style entry, or is quoted in the prose."""
    entries = re.findall(r"^(\**\w+(?:, \**\w+)*)(?: :.*)?$", text, re.M)
    named = re.findall(r"\w+", " ".join(entries)) + re.findall(r"`\**(\w+)[`=]", text)
    return [key for key in keys if key not in named]


PUBLIC = [*EXPORTED, *(method for name in EXPORTED for method in methods_of(name))]


def test_an_omission_is_noticed():
    text = "With `a`.\n\nb, c : int\n    Not d.\n**e\n\n>>> f(g=1)"
    assert unnamed("abcdefg", text) == ["d", "f", "g"]
    assert {"GraphicalLassoResult.edges", "sklearn.GraphicalLasso.fit"} <= set(PUBLIC)


@pytest.mark.parametrize("name", PUBLIC)
def test_each_parameter_is_named(name):
    assert docstring(name)
    assert unnamed(parameters(look_up(name)), docstring(name)) == []


def is_an_estimators_method(name):
    return name not in EXPORTED and hasattr(look_up(name.rpartition(".")[0]), "get_params")


@pytest.mark.parametrize("name", [name for name in PUBLIC if not is_an_estimators_method(name)])
def test_there_is_an_example(name):
    """A result's method may have it in the docstring of its class."""
    parse = doctest.DocTestParser().get_examples
    if name in EXPORTED:
        assert parse(docstring(name))
    else:
        owner, _, method = name.rpartition(".")
        examples = parse(docstring(name)) + parse(docstring(owner))
        assert any(f".{method}(" in example.source for example in examples)


# Classes share methods, whose examples need to run only once.
WITH_EXAMPLES = {docstring(name): name for name in PUBLIC if ">>>" in docstring(name)}


@pytest.mark.parametrize("name", WITH_EXAMPLES.values())
def test_the_example_runs_by_itself(name, here):
    example = doctest.DocTestParser().get_doctest(docstring(name), {}, name, None, 0)
    runner = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE | doctest.ELLIPSIS)
    report = []
    failed, attempted = runner.run(example, out=report.append)
    pyplot.close("all")
    assert attempted and not failed, "".join(report)
