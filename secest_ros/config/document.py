"""Turns YAML into plain values. Scalars are YAML 1.2's: `y` is a letter, and `1e-3` a number."""

import re
from collections.abc import Collection, Iterator
from difflib import get_close_matches
from itertools import pairwise
from typing import Any, NoReturn

import yaml

PARAMETERS = 'ros__parameters'
NUMBER = r'[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?|[-+]?\.(inf|Inf|INF)|\.(nan|NaN)'
_MAX_VALUES = 500_000  # after aliases are expanded
_SCALARS = {
    'null': r'~|null|Null|NULL',  # a forgotten value stays an empty text, and is refused
    'bool': r'true|True|TRUE|false|False|FALSE',
    'int': r'[-+]?(0|[1-9][0-9]{0,30})',
    'float': rf'(?!0[0-9]+$)({NUMBER})',  # 01 may be a name; as text it serves as a number too
    'merge': r'<<',
}


class DocumentError(Exception):
    """YAML that parses, but has no one meaning. The text gives the line and the mend."""


class _Loader(yaml.SafeLoader):
    yaml_implicit_resolvers: dict[Any, Any] = {}  # noqa: RUF012

    def __init__(self, text: str) -> None:
        super().__init__(text)
        self.anchored: set[yaml.Node | None] = set()

    def compose_node(self, parent: Any, index: Any) -> Any:
        event = self.peek_event()  # type: ignore[no-untyped-call]
        node = super().compose_node(parent, index)
        if event.anchor and not isinstance(event, yaml.AliasEvent):
            self.anchored.add(node)
        return node


for _tag, _pattern in _SCALARS.items():
    _Loader.add_implicit_resolver(f'tag:yaml.org,2002:{_tag}', re.compile(f'^({_pattern})$'), None)


def documents(text: str, known: Collection[str] | None = None) -> list[Any]:
    """Give each document's values. Keys stay as they are written, and none may repeat.

    With the `known` parameters, other keys beside them are dropped if they only hold anchors.
    """
    loader = _Loader(text)
    builder, found = _Builder(loader, known), []
    while loader.check_node():
        found.append(builder.value(loader.get_node(), is_top=True))
    return found


class _Builder:
    def __init__(self, loader: _Loader, known: Collection[str] | None) -> None:
        self._loader, self._known = loader, known
        self._left = _MAX_VALUES

    def value(self, node: Any, is_top: bool = False) -> Any:
        self._left -= 1
        if self._left < 0:
            _refuse(node, f'this expands to over {_MAX_VALUES} values. Use fewer aliases')
        if isinstance(node, yaml.MappingNode):
            return self._mapping(node, is_top)
        if isinstance(node, yaml.SequenceNode):
            return [self.value(each) for each in node.value]
        _text(node)
        return self._loader.construct_object(node)

    def _mapping(self, node: yaml.MappingNode, is_top: bool) -> dict[str, Any]:
        inherited: dict[str, Any] = {}
        own: dict[str, Any] = {}
        for key, child in node.value:
            name, value = _text(key), self.value(child, key.value == PARAMETERS)
            if key.tag.endswith(':merge'):
                for each in reversed(value) if isinstance(value, list) else [value]:
                    if not isinstance(each, dict):
                        _refuse(key, '<< takes the alias of a block, as in `<<: *name`')
                    inherited |= each
            elif name in own:
                _refuse(key, f'the key {name!r} stands twice. Rename or remove one')
            elif not (is_top and self._is_spare(name, child, value)):
                own[name] = value
        if any('.' in name for name in own) and (twice := _given_twice(own)):
            _refuse(node, f'below here, {twice} stands twice, dotted and nested. Remove one')
        return inherited | own

    def _is_spare(self, name: str, node: yaml.Node, value: Any) -> bool:
        if self._known is None or not self._holds_anchors(node):
            return False
        is_section = any(PARAMETERS in path.split('.') for path in _paths({name: value}))
        # A misspelt parameter with an anchor is still a mistake.
        is_meant = get_close_matches(name.partition('.')[0], self._known, cutoff=0.8)
        return not is_section and not is_meant

    def _holds_anchors(self, node: yaml.Node) -> bool:
        if node in self._loader.anchored or isinstance(node, yaml.ScalarNode):
            return node in self._loader.anchored
        children = [each[1] if isinstance(each, tuple) else each for each in node.value]
        return bool(children) and all(map(self._holds_anchors, children))


def _text(node: yaml.Node) -> str:
    if not isinstance(node, yaml.ScalarNode):
        _refuse(node, 'a key must be a name. Put this in quotes, or fill in the template')
    if '\ufffd' in node.value:
        _refuse(node, f'{node.value!r} is in an unknown encoding. Save the file as UTF-8')
    return str(node.value)


def _paths(mapping: dict[str, Any]) -> Iterator[str]:
    for key, value in mapping.items():
        if isinstance(value, dict):
            yield from (f'{key}.{path}' for path in _paths(value))
        else:
            yield key


def _given_twice(mapping: dict[str, Any]) -> str | None:
    """Find a dotted name with two values, or with a value and keys under it."""
    paths = sorted(f'{path}.' for path in _paths(mapping))
    twice = (one for one, other in pairwise(paths) if other.startswith(one))
    return next((each[:-1] for each in twice), None)


def _refuse(node: yaml.Node, problem: str) -> NoReturn:
    raise DocumentError(f'line {node.start_mark.line + 1}: {problem}.')
