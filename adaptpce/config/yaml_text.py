"""YAML as users mean it.

Scalars follow YAML 1.2, so `1e-6` is a number while `NO`, `on` and `12:30` stay names. Keys are always
text, a key given twice is an error, and nesting and aliases are bounded before anything is built.
"""

import re
from typing import Any, ClassVar

import yaml

from adaptpce.common.errors import InputError
from adaptpce.common.limits import MAX_CONFIG_DEPTH, MAX_CONFIG_NODES

TAG = "tag:yaml.org,2002:"
SCALARS = {
    "null": r"~|null|Null|NULL|",
    "bool": r"true|True|TRUE|false|False|FALSE",
    "int": r"[-+]?(0|[1-9][0-9_]{0,30})",
    "float": r"[-+]?([0-9]+\.[0-9]*|\.[0-9]+|[0-9]+(?=[eE]))([eE][-+]?[0-9]+)?",
    "merge": r"<<",
}
HINTS = {
    "'\\t'": "Indent with spaces, not tabs.",
    "escape": "Write a path with forward slashes, or in single quotes.",
    "alias": 'Put a glob that starts with * in quotes, as in "*_out".',
    "constructor": "Remove the tag that starts with !.",
}


class _Loader(yaml.SafeLoader):
    yaml_implicit_resolvers: ClassVar[dict[Any, Any]] = {}  # type: ignore[misc]

    def __init__(self, text: str) -> None:
        super().__init__(text)
        self._depth = 0
        self._extent: dict[int, tuple[int, int]] = {}  # of each finished node: its nodes and levels, expanded

    def compose_node(self, parent: Any, index: Any) -> Any:
        mark = self.peek_event().start_mark  # type: ignore[no-untyped-call]
        alias = self.check_event(yaml.AliasEvent)
        self._depth += 1
        if self._depth > MAX_CONFIG_DEPTH:
            raise _fault(f"nesting is deeper than the limit of {MAX_CONFIG_DEPTH} levels", mark)
        node = super().compose_node(parent, index)
        self._depth -= 1
        if alias and id(node) not in self._extent:
            raise _fault("an anchor contains itself", mark)
        if not alias:
            self._extent[id(node)] = self._measure(node)
        nodes, levels = self._extent[id(node)]
        if nodes > MAX_CONFIG_NODES or levels > MAX_CONFIG_DEPTH:
            limits = f"{MAX_CONFIG_NODES:,} values and {MAX_CONFIG_DEPTH} levels"
            raise _fault(f"with its aliases expanded the config exceeds the limit of {limits}", mark)
        return node

    def _measure(self, node: Any) -> tuple[int, int]:
        children = node.value if isinstance(node, yaml.SequenceNode) else []
        if isinstance(node, yaml.MappingNode):
            children, seen = [value for _, value in node.value], set()
            for key, _ in node.value:
                if not isinstance(key, yaml.ScalarNode):
                    raise _fault("a key must be plain text; put it in quotes", key.start_mark)
                if key.value in seen:
                    raise _fault(f"duplicate key '{key.value}'; keep one of them", key.start_mark)
                seen.add(key.value)
                key.tag = key.tag if key.tag == TAG + "merge" else TAG + "str"
        extents = [self._extent[id(child)] for child in children]
        return 1 + sum(nodes for nodes, _ in extents), 1 + max((levels for _, levels in extents), default=0)


for _name, _pattern in SCALARS.items():
    _Loader.add_implicit_resolver(TAG + _name, re.compile(f"(?:{_pattern})$"), None)


def parse_yaml(text: str, source: str) -> Any:
    try:
        return yaml.load(text.replace("\xa0", " "), _Loader)
    except yaml.MarkedYAMLError as error:
        mark = error.problem_mark or error.context_mark
        problem = ", ".join(filter(None, [error.context, error.problem]))
        usual = "Check the indentation, and quote names that hold : # , [ ] or { }."
        hint = "" if isinstance(error, _Fault) else next((HINTS[k] for k in HINTS if k in problem), usual)
        raise InputError(f"{source}, line {mark.line + 1 if mark else 1}: {problem}. {hint}".strip()) from None
    except (yaml.YAMLError, ValueError, KeyError, AttributeError) as error:  # the last three from a wrong !!tag
        raise InputError(f"{source}: not YAML text ({str(error).splitlines()[0]}). Give a config file.") from None


class _Fault(yaml.MarkedYAMLError):
    pass


def _fault(problem: str, mark: Any) -> _Fault:
    return _Fault(problem=problem, problem_mark=mark)
