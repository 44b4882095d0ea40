"""How many small errors put into the source do the tests notice?

    python -m benchmarks.mutation SOURCE... --tests TEST... [--again] [--sample N]

cosmic-ray makes the mutants. Each is tried in a fork of one warm process, against only the tests that run its line,
because starting Python and pandas again for each would take hours. The files on disk are never changed. It needs
a system with fork, and the `bench` extra.
"""

import argparse
import gc
import json
import os
import random
import signal
import sys
import time
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from importlib.machinery import SourceFileLoader
from pathlib import Path
from types import CodeType, FunctionType
from typing import Any

import coverage
import pytest
from _pytest.runner import runtestprotocol
from cosmic_ray.ast import ast_nodes, get_ast
from cosmic_ray.mutating import mutate_code
from cosmic_ray.plugins import get_operator

SWAPS = ("Add_Sub", "Sub_Add", "Mul_Div", "Div_Mul", "Pow_Mul", "FloorDiv_Mul", "BitAnd_BitOr")
REVERSALS = ("Lt_GtE", "LtE_Gt", "Gt_LtE", "GtE_Lt", "Eq_NotEq", "NotEq_Eq")
OPERATORS = [
    *(f"ReplaceBinaryOperator_{swap}" for swap in SWAPS),
    *(f"ReplaceComparisonOperator_{reversal}" for reversal in REVERSALS),
    *(f"ReplaceUnaryOperator_Delete_{sign}" for sign in ("USub", "Invert", "Not")),
    "ReplaceAndWithOr",
    "ReplaceOrWithAnd",
    "NumberReplacer",
]
SURVIVORS = Path("build/mutation-survivors.json")


@dataclass(frozen=True)
class Mutant:
    """One change to one file. ``on_import`` is true outside the body of a function."""

    path: Path
    line: int
    operator: str
    occurrence: int
    on_import: bool

    def source(self) -> str:
        """The whole file with the change made."""
        operator = get_operator(f"core/{self.operator}")()
        return mutate_code(self.path.read_text(encoding="utf-8"), operator, self.occurrence)

    def shown(self) -> str:
        """The changed line, which also names the mutant from one run to the next."""
        return f"{self.path.parent.name}/{self.path.name}: {self.source().splitlines()[self.line - 1].strip()}"


def _ancestors(node: Any) -> Iterator[Any]:
    while node := node.parent:
        yield node


def _is_wording_or_guard(node: Any) -> bool:
    """Digits in a message, and the bounds on what may be typed for a key or in a column, change no result."""
    for parent in _ancestors(node):
        if parent.type == "fstring":
            return True
        if parent.type in ("atom_expr", "argument") and parent.get_first_leaf().value in ("Field", "between"):
            return True
    return False


def mutants_of(path: Path) -> Iterator[Mutant]:
    """Every operator swapped, every condition reversed, and every number raised by 1."""
    nodes = list(ast_nodes(get_ast(path.read_text(encoding="utf-8"))))
    for name in OPERATORS:
        operator, occurrence = get_operator(f"core/{name}")(), 0
        for node in nodes:
            positions = list(operator.mutation_positions(node))
            if positions and not _is_wording_or_guard(node):
                in_body = any(up.type == "suite" and up.parent.type == "funcdef" for up in _ancestors(node))
                yield Mutant(path, positions[0][0][0], name, occurrence, not in_body)
            occurrence += len(positions)


def _code_objects(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _code_objects(constant)


class Trial:
    """A pytest plugin that notes which tests run each line, and then tries the mutants."""

    def __init__(self, mutants: list[Mutant]) -> None:
        self.mutants = mutants
        self.paths = sorted({str(mutant.path) for mutant in mutants})
        self.seconds: dict[Any, float] = {}
        self.survivors: list[Mutant] = []

    def _baseline(self, items: list[Any]) -> Any:
        tracer = coverage.Coverage(data_file=None, include=self.paths, config_file=False)
        tracer.start()
        for item, following in zip(items, [*items[1:], None], strict=True):
            tracer.switch_context(item.nodeid)
            start = time.process_time()
            if any(report.failed for report in runtestprotocol(item, log=False, nextitem=following)):
                pytest.exit(f"{item.nodeid} fails with no mutant")
            self.seconds[item] = time.process_time() - start
        tracer.stop()
        return tracer.get_data()

    def _fails_when_patched(self, mutant: Mutant, items: list[Any]) -> bool:
        changed = compile(mutant.source(), str(mutant.path), "exec")
        by_place = {(code.co_qualname, code.co_firstlineno): code for code in _code_objects(changed)}
        for function in self.functions:
            if function.__code__.co_filename == str(mutant.path):
                place = function.__code__.co_qualname, function.__code__.co_firstlineno
                function.__code__ = by_place.get(place, function.__code__)
        for item, following in zip(items, [*items[1:], None], strict=True):
            if any(report.failed for report in runtestprotocol(item, log=False, nextitem=following)):
                return True
        return False

    def _fails_when_imported(self, mutant: Mutant, items: list[Any]) -> bool:
        changed, get_code = compile(mutant.source(), str(mutant.path), "exec"), SourceFileLoader.get_code
        SourceFileLoader.get_code = lambda loader, name: (
            changed if loader.path == str(mutant.path) else get_code(loader, name)
        )
        for name, module in list(sys.modules.items()):
            file = Path(getattr(module, "__file__", None) or "/")
            if name.startswith("nszd_gis") or file.is_relative_to(Path("tests").absolute()):
                del sys.modules[name]
        return pytest.main(["-x", "--tb=no", "-p", "no:cacheprovider", *(item.nodeid for item in items)]) != 0

    def _is_killed(self, mutant: Mutant, items: list[Any]) -> bool:
        if child := os.fork():
            return os.waitpid(child, 0)[1] != 0
        try:
            for stream in (1, 2):
                os.dup2(os.open(os.devnull, os.O_WRONLY), stream)
            # A mutant that makes a loop endless is killed by this limit on processor time.
            signal.setitimer(signal.ITIMER_VIRTUAL, 10 + 3 * sum(self.seconds[item] for item in items))
            fails = self._fails_when_imported if mutant.on_import else self._fails_when_patched
            os._exit(fails(mutant, items))
        finally:
            os._exit(1)

    def pytest_runtestloop(self, session: Any) -> bool:
        """Replaces pytest's own loop over the tests."""
        session.config.option.tbstyle = "no"
        lines = self._baseline(session.items)
        tests_by_line = {path: lines.contexts_by_lineno(path) for path in self.paths}
        # The tests' conftest freezes what has been imported, which hides it from this search.
        gc.unfreeze()
        self.functions = [thing for thing in gc.get_objects() if type(thing) is FunctionType]
        self.functions = [function for function in self.functions if function.__code__.co_filename in self.paths]
        gc.freeze()
        kills: Counter[str] = Counter()
        for mutant in self.mutants:
            by_line = tests_by_line[str(mutant.path)]
            names = set().union(*by_line.values()) if mutant.on_import else set(by_line.get(mutant.line, []))
            items = sorted((item for item in session.items if item.nodeid in names), key=self.seconds.__getitem__)
            if items and self._is_killed(mutant, items):
                kills[str(mutant.path)] += 1
            else:
                self.survivors.append(mutant)
                print(f"\n{'survived' if items else 'not run'}, line {mutant.line}, {mutant.shown()}", end="")
        for path, count in Counter(str(mutant.path) for mutant in self.mutants).items():
            print(f"\n{kills[path]} of {count} killed in {os.path.relpath(path)}", end="")
        print(f"\n{kills.total()} of {len(self.mutants)} killed in all")
        return True


def main() -> None:
    """Run the mutants that the command line asks for, and remember the survivors."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sources", nargs="+", type=Path, help="Files or folders to mutate")
    parser.add_argument("--tests", nargs="+", required=True, help="Files or folders of tests")
    parser.add_argument("--again", action="store_true", help="Only the mutants that survived earlier runs")
    parser.add_argument("--sample", type=int, help="Only this many, drawn at random")
    given = parser.parse_args()
    paths = [path for source in given.sources for path in (sorted(source.rglob("*.py")) or [source])]
    mutants = [mutant for path in paths for mutant in mutants_of(path.absolute())]
    earlier = set(json.loads(SURVIVORS.read_text(encoding="utf-8"))) if SURVIVORS.exists() else set()
    if given.again:
        mutants = [mutant for mutant in mutants if mutant.shown() in earlier]
    if given.sample:
        mutants = random.Random(0).sample(mutants, min(given.sample, len(mutants)))
    trial = Trial(sorted(mutants, key=lambda mutant: (mutant.path, mutant.line)))
    pytest.main(["-qq", "-s", "-p", "no:cacheprovider", *given.tests], plugins=[trial])
    SURVIVORS.parent.mkdir(exist_ok=True)
    SURVIVORS.write_text(json.dumps(sorted(earlier | {mutant.shown() for mutant in trial.survivors})), "utf-8")


if __name__ == "__main__":
    main()
