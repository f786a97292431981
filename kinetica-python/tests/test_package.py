"""The mock's wrapper, the stub, the docstrings and the manual's examples."""

import ast
import inspect
import re
import urllib.error
from pathlib import Path

import kinetica_connector as kc
import pytest
from kinetica_connector import _native, testing
from kinetica_connector.testing import MockError, MockKinetica

CRATE = Path(__file__).parent.parent


def test_the_mock_is_found_on_the_path_and_stops(monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(Path(testing._find(None)).parent))
    monkeypatch.delenv("KINETICA_MOCK", raising=False)
    with MockKinetica(workers=3) as mock:
        assert len(mock.stats()["rows_received"]) == 4
        process = mock._stop.peek()[2][0]
    assert process.returncode is not None
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(MockError, match="cargo install.*KINETICA_MOCK"):
        MockKinetica()


def test_a_mock_that_does_not_start_says_why():
    with pytest.raises(MockError, match="nonsense"):
        MockKinetica(faults="nonsense")


def test_a_disturbance_that_the_mock_does_not_know_is_an_error(mock):
    with pytest.raises(urllib.error.HTTPError):
        mock.disturb("nonsense")


def test_the_stub_matches_the_extension():
    def check(nodes, owner):
        declared = {node.name: node for node in nodes if hasattr(node, "name")}
        public = {name for name in vars(owner) if not name.lower().startswith(("_", "spark"))}
        assert public == {name for name in declared if not name.startswith("_")}
        for name, node in declared.items():
            actual = getattr(owner, name)
            if isinstance(node, ast.ClassDef):
                check(node.body, actual)
            elif callable(actual) and name != "__new__":
                arguments = [argument.arg for argument in node.args.args]
                assert arguments == list(inspect.signature(actual).parameters), name

    check(ast.parse(Path(kc.__file__).with_name("_native.pyi").read_text()).body, _native)


def test_all_that_is_public_has_a_docstring():
    items = [getattr(module, name) for module in (kc, testing) for name in module.__all__]
    items = [item for item in items if callable(item)]
    for kind in filter(inspect.isclass, list(items)):
        members = inspect.getmembers(kind, lambda m: inspect.isfunction(m) or type(m) is property)
        items += [member for name, member in members if not name.startswith("_")]
    assert [item for item in items if not item.__doc__] == []


@pytest.mark.parametrize(
    "page",
    [CRATE / "README.md", CRATE.parent / "README.md", CRATE.parent / "docs/python.md"],
    ids=["README", "front page", "manual"],
)
def test_the_examples_run(server, monkeypatch, tmp_path, page):
    examples = re.findall(r"^```python\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE)
    assert examples
    monkeypatch.chdir(tmp_path)
    names = {}
    for example in examples:
        example = example.replace("http://localhost:9191", server.url)
        exec(example.replace("tcp://localhost:9002", server.stream_url), names)
