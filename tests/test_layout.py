"""Imports run one way: between folders in the order of the manual's table, and between modules in no circle."""

import ast
import re
from graphlib import TopologicalSorter
from pathlib import Path

ROOT = Path(__file__).parents[1]
PACKAGE = ROOT / "service" / "backhaul"
MODULES = {
    ".".join(path.relative_to(PACKAGE).with_suffix("").parts).removesuffix(".__init__"): path
    for path in PACKAGE.rglob("*.py")
    if path not in (PACKAGE / "__init__.py", PACKAGE / "__main__.py")
}


def imports_of(path):
    """Those within functions too."""
    nodes = [node for node in ast.walk(ast.parse(path.read_text("utf-8"))) if isinstance(node, ast.ImportFrom)]
    names = [(node.module, f"{node.module}.{alias.name}") for node in nodes for alias in node.names]
    ours = [[name.removeprefix("backhaul.") for name in pair] for pair in names if pair[0].startswith("backhaul")]
    return {inner if inner in MODULES else outer for outer, inner in ours} & MODULES.keys()


IMPORTS = {name: imports_of(path) for name, path in MODULES.items()}


def test_no_module_imports_itself_by_way_of_others():
    assert "core.policy" in IMPORTS["core.stored_policy"]
    assert set(TopologicalSorter(IMPORTS).static_order()) == MODULES.keys()


def test_imports_run_down_the_manuals_table():
    table = (ROOT / "docs" / "development.md").read_text("utf-8").partition("## Layout")[2].partition("\n#")[0]
    order = [name for cell in re.findall(r"^\| (`.*?) \|", table, re.MULTILINE) for name in re.findall(r"`(\w+)", cell)]
    rank = {module: order.index(module.partition(".")[0]) for module in MODULES}
    assert [(name, other) for name, others in IMPORTS.items() for other in others if rank[other] < rank[name]] == []
