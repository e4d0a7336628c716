"""What import-linter cannot check."""

import ast
from graphlib import TopologicalSorter
from pathlib import Path

import grimp
import pytest

import mse
from mse.management.estimators.catalogue import ESTIMATORS
from mse.operating.sources.base import SOURCES

PACKAGE = Path(mse.__file__).parent
# "index" and "simulated" are also a column of a table, and a kind of observed history.
NAMES = {*ESTIMATORS, *SOURCES} - {"index", "simulated"}
# init chooses among them. `mse assess` runs the method that its user names, outside any loop.
KNOW_NAMES = ("management/estimators/", "operating/sources/", "init/", "assessment/", "cli/assess.py")


def branches_on_names(source):
    """The lines that compare something with a name, or that look something up by one."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Compare | ast.MatchValue | ast.Dict):
            parts = node.keys if isinstance(node, ast.Dict) else list(ast.walk(node))
            if any(isinstance(part, ast.Constant) and part.value in NAMES for part in parts):
                yield node.lineno


@pytest.mark.parametrize("line", ['a == "sam"', 'a not in ("perfect", b)', '{"spict": 24}.get(a)'])
def test_a_branch_on_a_name_is_found(line):
    assert list(branches_on_names(line)) == [1]


def test_only_their_own_packages_know_estimators_and_sources_by_name():
    found = [
        f"{name}:{line}"
        for file in sorted(PACKAGE.rglob("*.py"))
        if not (name := file.relative_to(PACKAGE).as_posix()).startswith(KNOW_NAMES)
        for line in branches_on_names(file.read_text(encoding="utf-8"))
    ]
    assert found == []


def test_no_modules_import_each_other_in_a_circle():
    """Imports inside functions count too. Those for a type checker alone do not."""
    graph = grimp.build_graph("mse", exclude_type_checking_imports=True, cache_dir=None)
    modules = [name for name in graph.modules if name.startswith(("mse.management", "mse.operating"))]
    imports = {name: graph.find_modules_directly_imported_by(name) for name in modules}
    TopologicalSorter(imports).prepare()
    assert "mse.management.estimators.sam" in imports["mse.management.estimators.catalogue"]
