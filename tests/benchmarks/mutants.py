"""Mutation testing of the safety rules: python -m tests.benchmarks.mutants [FILE...]

The tests are collected and run once, which notes the functions that each one calls. Every mutant
then gets a fork of that process, in which one function's code or one constant is replaced, and the
tests that reach it run until one fails. No file is changed. See docs/mutation-testing.md.
"""

import ast
import copy
import os
import signal
import sys
from collections import Counter, defaultdict
from importlib import import_module
from pathlib import Path
from types import CodeType
from typing import NamedTuple

import pytest
from _pytest.runner import runtestprotocol

ROOT = Path(__file__).parents[2]
TESTS = ["tests/bench/safety", "tests/bench/runtime/test_wheel_stop.py"]
FILES = [
    *(f"bench/runtime/handlers/{name}.py" for name in ("actuator", "gimbal", "handler", "wheel")),
    *sorted(str(path.relative_to(ROOT)) for path in ROOT.glob("bench/runtime/safety/[a-z]*.py")),
    "bench/procedure/confirmation.py",
]
# A test that takes this long has been made endless.
TIMEOUT_S = 3

OPERATORS = {
    ast.Lt: [ast.LtE, ast.GtE],
    ast.LtE: [ast.Lt, ast.Gt],
    ast.Gt: [ast.GtE, ast.LtE],
    ast.GtE: [ast.Gt, ast.Lt],
    ast.Eq: [ast.NotEq],
    ast.NotEq: [ast.Eq],
    ast.Is: [ast.IsNot],
    ast.IsNot: [ast.Is],
    ast.In: [ast.NotIn],
    ast.NotIn: [ast.In],
    ast.Add: [ast.Sub],
    ast.Sub: [ast.Add],
    ast.Mult: [ast.Div],
    ast.Div: [ast.Mult],
}
DROPPED = ast.Expr | ast.Assign | ast.AugAssign | ast.Raise | ast.Return | ast.Continue


class Mutant(NamedTuple):
    file: str
    function: str | None
    """Its qualified name. None for a constant of the module."""
    node: ast.AST
    replacement: ast.AST

    def __str__(self):
        old, new = (" ".join(ast.unparse(node).split()) for node in self[2:])
        change = "dropped" if isinstance(self.replacement, ast.If) else f"-> {new}"
        return f"{self.file}:{self.node.lineno}: {old} {change}"


def changed(node, **fields):
    node = copy.copy(node)
    vars(node).update(fields)
    return node


def replacements(node):
    match node:
        case ast.Compare(ops=ops):
            for at, op in enumerate(ops):
                for other in OPERATORS[type(op)]:
                    yield changed(node, ops=[*ops[:at], other(), *ops[at + 1 :]])
        case ast.BinOp(op=op) | ast.AugAssign(op=op):
            yield from (changed(node, op=other()) for other in OPERATORS.get(type(op), []))
        case ast.BoolOp(values=values):
            for at in range(len(values)):
                rest = values[:at] + values[at + 1 :]
                yield changed(node, values=rest) if len(rest) > 1 else rest[0]
        case ast.UnaryOp(op=ast.USub() | ast.Not(), operand=operand):
            yield operand
        case ast.Call(func=ast.Name(id="abs"), args=[value]):
            yield from (value, ast.UnaryOp(ast.USub(), value))
        case ast.Call(func=ast.Name(id="min" | "max" as name), args=args):
            yield changed(node, func=ast.Name("max" if name == "min" else "min", ast.Load()))
            yield from args if len(args) > 1 else ()
        case ast.IfExp(body=body, orelse=orelse):
            yield from (body, orelse)
        case ast.Constant(value=bool(value)):
            yield ast.Constant(not value)
        case ast.Constant(value=int(value) | float(value)):
            yield ast.Constant(2 * value or value + 1)
    if isinstance(node, DROPPED) and not is_docstring(node):
        # Still compiled, so that the function keeps its variables and its kind.
        yield ast.If(ast.Constant(False), [node], [])


def is_docstring(node):
    return isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)


def walk(node):
    """Leaves out annotations and the text of messages, which decide nothing."""
    if not isinstance(node, ast.JoinedStr):
        yield node
        for child in ast.iter_child_nodes(node):
            if child is not getattr(node, "annotation", None):
                yield from walk(child)


def mutants_of(file, body, prefix=""):
    for statement in body:
        function, roots = None, []
        match statement:
            case ast.ClassDef():
                yield from mutants_of(file, statement.body, f"{statement.name}.")
            case ast.FunctionDef() | ast.AsyncFunctionDef():
                function, roots = prefix + statement.name, statement.body
            case ast.Assign() | ast.AnnAssign() if not prefix:
                roots = [statement.value]
        for node in (node for root in roots for node in walk(root)):
            yield from (Mutant(file, function, node, new) for new in replacements(node))


def module_of(file):
    return import_module(file.removesuffix(".py").replace("/", "."))


def apply(mutant, tree):
    class Replace(ast.NodeTransformer):
        def visit(self, node):
            if node is mutant.node:
                return ast.copy_location(mutant.replacement, node)
            return self.generic_visit(node)

    line, target = mutant.node.lineno, module_of(mutant.file)
    (statement,) = (each for each in tree.body if each.lineno <= line <= each.end_lineno)
    source = ast.fix_missing_locations(Replace().visit(ast.Module([statement], [])))
    code = compile(source, target.__file__, "exec")
    if mutant.function is None:
        exec(code, vars(target))
        return
    for name in mutant.function.split("."):
        target = vars(target)[name]
        (code,) = (c for c in code.co_consts if isinstance(c, CodeType) and c.co_name == name)
    getattr(target, "fget", target).__code__ = code


def passes(item):
    return all(report.passed for report in runtestprotocol(item, log=False))


class Campaign:
    """A pytest plugin that takes over the running of the tests."""

    def __init__(self, files):
        self._files = files
        self._reaching = defaultdict(list)
        self._kills = Counter()

    @pytest.hookimpl(tryfirst=True)
    def pytest_runtestloop(self, session):
        for file in self._files:
            if Path(module_of(file).__file__) != ROOT / file:
                pytest.exit(f"{file} is not what runs. It is compiled, or installed elsewhere.", 2)
        if session.testsfailed:
            pytest.exit("The tests cannot be collected.", 2)
        for item in session.items:
            self._trace(item)
        # A failure's traceback takes longer to format than its test takes to run.
        pytest.Function.repr_failure = pytest.Function._repr_failure_py = lambda *_, **__: ""
        # Otherwise a test that cannot run twice, or in a fork, would seem to kill every mutant.
        if self._run_in_fork(session.items, lambda: None) != "survived":
            pytest.exit("The tests fail in a fork with no mutant.", 2)
        rows = [f"| `{file}` | {self._examine(file)} |" for file in self._files]
        print("\n| File | Mutants | Killed | Timed out | Survived |\n|---|---|---|---|---|")
        print("\n".join(rows))
        return True

    def _trace(self, item):
        called = set()
        sys.settrace(lambda frame, *_: called.add(frame.f_code))
        has_passed = passes(item)
        sys.settrace(None)
        if not has_passed:
            pytest.exit(f"{item.nodeid} fails with no mutant.", 2)
        for key in {(c.co_filename, name) for c in called for name in (c.co_qualname, None)}:
            self._reaching[key].append(item)

    def _examine(self, file):
        tree, outcomes = ast.parse((ROOT / file).read_text()), Counter()
        for mutant in mutants_of(file, tree.body):
            outcomes[outcome := self._try(mutant, tree)] += 1
            if outcome != "killed":
                print(f"{outcome}: {mutant}", flush=True)
        counts = [outcomes.total(), *(outcomes[key] for key in ("killed", "timed out", "survived"))]
        return " | ".join(map(str, counts))

    def _try(self, mutant, tree):
        place, line = (str(ROOT / mutant.file), mutant.function), mutant.node.lineno
        # What killed a neighbour is the most likely to kill this one.
        items = sorted(
            self._reaching[place],
            key=lambda item: (-self._kills[place, line, item], -self._kills[place, item]),
        )
        outcome = self._run_in_fork(items, lambda: apply(mutant, tree))
        if outcome == "crashed":
            pytest.exit(f"This mutant could not be run: {mutant}", 2)
        if isinstance(outcome, str):
            return outcome
        self._kills.update([(place, line, outcome), (place, outcome)])
        return "killed"

    def _run_in_fork(self, items, prepare):
        """Returns the first test that fails, or else what happened."""
        reader, writer = os.pipe()
        if (child := os.fork()) == 0:
            status = 1
            try:
                prepare()
                for index, item in enumerate(items):
                    signal.alarm(TIMEOUT_S)
                    if not passes(item):
                        os.write(writer, str(index).encode())
                        break
                status = 0
            finally:
                os._exit(status)
        os.close(writer)
        with os.fdopen(reader) as pipe:
            killer = pipe.read()
        status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
        if status != 0:
            return "timed out" if status == -signal.SIGALRM else "crashed"
        return items[int(killer)] if killer else "survived"


if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(FILES):
        sys.exit(f"{unknown.pop()} is not mutated. Choose from: {', '.join(FILES)}.")
    os.chdir(ROOT)
    os.environ["SLEWBENCH_COMPILED"] = "0"
    # A timeout of its own would take over the alarm.
    options = ["-q", "-s", "-n0", "--timeout=0", "--assert=plain"]
    sys.exit(pytest.main([*options, *TESTS], plugins=[Campaign(sys.argv[1:] or FILES)]))
