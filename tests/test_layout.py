"""Rules about the source that import-linter cannot state."""

import ast
import graphlib
from collections import defaultdict
from pathlib import Path

import grimp
import pytest

from engine.outcomes.kinds import KINDS, MODELS, VARIANTS

ROOT = Path(__file__).parents[1]
FLOORS = ("app", "subfunnel", "engine")

_MEASURES = [measure for kind in VARIANTS for measure in kind.measures]
NAMES = {*KINDS, *MODELS, *(name for one in _MEASURES for name in (one.name, one.scale))}
NAMES -= {"effect"}  # it is also the name of an option
# `inspect` has its own kinds, of columns. They share one name with the kinds of outcome.
COLUMN_KINDS = {"empty", "constant", "date", "identifier", "binary", "numeric", "categorical"}
ABOUT_COLUMNS = ("engine/table/", "engine/proposing/")


def texts(node, constants):
    """The strings that an operand is or lists, also if a constant of the module stands for it."""
    match node:
        case ast.Constant(str(text)):
            return {text}
        case ast.Name(name):
            return constants.get(name, set())
        case ast.Tuple(items) | ast.List(items) | ast.Set(items) | ast.Dict(items):
            return {text for item in items for text in texts(item, constants)}
        case ast.Starred(inner) | ast.Call(ast.Name("frozenset" | "set"), [inner]):
            return texts(inner, constants)
    return set()


def comparisons(source):
    """Each line that tests a value against strings or looks it up among them, with the strings."""
    tree, constants = ast.parse(source), {}
    for node in tree.body:
        match node:
            case ast.Assign([ast.Name(name)], value) | ast.AnnAssign(ast.Name(name), value=value):
                constants[name] = texts(value, constants)
    for node in ast.walk(tree):
        match node:
            case ast.Compare(left, _, others):
                operands = [left, *others]
            case ast.MatchValue(value):
                operands = [value]
            case ast.Call(ast.Attribute(attr="startswith" | "endswith"), operands):
                pass
            case ast.Subscript(table, key) | ast.Call(ast.Attribute(table, "get"), [key, *_]):
                operands = [] if isinstance(key, ast.Constant | ast.Slice) else [table]
            case _:
                continue
        yield node.lineno, {text for one in operands for text in texts(one, constants)}


def branches(source, about_columns=False):
    """The lines of `source` that depend on the name of a kind, a scale, a measure or a model."""
    found = []
    for line, strings in comparisons(source):
        are_columns = strings <= COLUMN_KINDS and (about_columns or len(strings) > 1)
        if strings & NAMES and not are_columns:
            found.append(line)
    return found


@pytest.mark.parametrize(
    ("source", "found"),
    [
        ("kind == 'binary'", True),
        ("'hazard_ratio' != options['scale']", True),
        ("model in ('cox', 'linear')", True),
        ("match measure:\n case 'risk_ratio': pass", True),
        ("RATIOS = {'odds_ratio'}\nscale not in RATIOS", True),
        ("WORDS = {'continuous': 'mean'}\nWORDS[kind]", True),
        ("{'count': 1}.get(kind)", True),
        ("kind.startswith('time_to_event')", True),
        ("screen(table, scale='hazard_ratio')", False),
        ("column.kind in ('binary', 'categorical')", False),
    ],
)
def test_a_branch_on_an_outcome_is_recognised(source, found):
    assert bool(branches(source)) == found


def test_only_the_outcomes_know_their_names():
    """Anything else asks the outcome or its measure, so that a new kind is one file."""
    found = []
    for path in (path for floor in FLOORS for path in sorted((ROOT / floor).rglob("*.py"))):
        name, source = path.relative_to(ROOT).as_posix(), path.read_text("utf-8")
        if not name.startswith("engine/outcomes/"):
            lines = branches(source, name.startswith(ABOUT_COLUMNS))
            found += [f"{name}:{line}: {source.splitlines()[line - 1].strip()}" for line in lines]
    assert not found, "\n".join(found)


def test_no_module_imports_itself_through_others():
    """import-linter compares siblings, and so misses a circle through a package's `__init__`."""
    graph = grimp.build_graph(*FLOORS, exclude_type_checking_imports=True, cache_dir=None)
    imports = {name: graph.find_modules_directly_imported_by(name) for name in graph.modules}
    assert len(list(graphlib.TopologicalSorter(imports).static_order())) == len(imports) > 100


def test_no_two_classes_share_a_name():
    """A search for a name, or a type in a signature, then leads to one class."""
    places = defaultdict(list)
    for path in (path for floor in FLOORS for path in sorted((ROOT / floor).rglob("*.py"))):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.ClassDef):
                places[node.name].append(f"{path.relative_to(ROOT).as_posix()}:{node.lineno}")
    assert len(places) > 100
    assert {name: found for name, found in places.items() if len(found) > 1} == {}
