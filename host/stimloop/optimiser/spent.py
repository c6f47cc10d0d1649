"""Leave out a method whose every call was inlined, though others of its name are still called.

Before the inlining, each mention of a name is tagged with the methods that it may reach. Copies
keep their tags, and a mention without one may reach any method of its name.
"""

import ast
from collections import defaultdict

from stimloop.optimiser.program import Function, Program

_TAG = "may_reach"


def tag_mentions(program: Program) -> None:
    namesakes, with_kin = _called_methods(program), _classes_with_kin(program)
    for function in program.functions:
        calls = {node.func: node for node in ast.walk(function.node) if isinstance(node, ast.Call)}
        for mention, receiver in function.receivers.items():
            call = calls.get(mention)
            reached = namesakes.get(mention.attr, [])
            if call in function.callees:
                reached = [function.callees[call]]
            elif receiver:
                reached = [it for it in reached if it.home == receiver or it.owner in with_kin]
            elif getattr(getattr(mention.value, "func", None), "id", "") == "load":
                reached = []  # a module has no methods
            setattr(mention, _TAG, {it.home for it in reached if not call or _fits(call, it.node)})


def remove(program: Program) -> None:
    while _remove_some(program):  # what went may have had the last mention of another
        pass


def _remove_some(program: Program) -> bool:
    mentions: set[tuple[str, str]] = set()  # a name, and a class or "" for any
    for tree in program.trees.values():
        for node in ast.walk(tree):
            if isinstance(node, ast.Attribute):
                mentions.update((node.attr, home) for home in getattr(node, _TAG, [""]))
    removed = False
    for name, methods in _called_methods(program).items():
        for method in methods:
            body = method.owner.body if method.owner else []
            if method.node in body and not mentions & {(name, ""), (name, method.home)}:
                body[body.index(method.node)] = ast.Pass()
                removed = True
    return removed


def _called_methods(program: Program) -> dict[str, list[Function]]:
    methods = defaultdict(list)
    for callee in {it for each in program.functions for it in each.callees.values() if it.owner}:
        methods[callee.node.name].append(callee)
    return methods


def _classes_with_kin(program: Program) -> set[ast.ClassDef]:
    """Return those that have a base or are one, whose methods another type may have too."""
    nodes = (node for tree in program.trees.values() for node in tree.body)
    classes = [node for node in nodes if isinstance(node, ast.ClassDef)]
    bases = {ast.unparse(base).rpartition(".")[2] for each in classes for base in each.bases}
    return {each for each in classes if each.bases or each.name in bases}


def _fits(call: ast.Call, method: ast.FunctionDef) -> bool:
    """Tell whether the method takes so many arguments. One called on its class is given `self`."""
    if call.keywords or method.args.vararg or any(isinstance(a, ast.Starred) for a in call.args):
        return True
    most = len(method.args.args)
    return most - len(method.args.defaults) - 1 <= len(call.args) <= most
