"""Finds the sections of a parameter file that are meant for one node."""

import re
from collections.abc import Iterator
from functools import reduce
from pathlib import Path
from typing import NamedTuple

from secest_ros.config.document import PARAMETERS
from secest_ros.config.examples import resolve
from secest_ros.config.files import Tree, merge, parse_yaml, read_text
from secest_ros.config.keys import ALL_KEYS, ROS_KEYS
from secest_ros.errors import ConfigError

_ANY = ('**', '*')


class Addressed(NamedTuple):
    """A node's share of a file."""

    parameters: Tree
    own: list[str]  # the sections that it came from, less those that other robots read too
    warnings: list[str]


def sections_of(tree: Tree, prefix: str = '') -> Iterator[tuple[str, Tree]]:
    """Give each section with its node's full name, which may have wildcards."""
    for key, value in tree.items():
        if key == PARAMETERS:
            yield prefix, value if isinstance(value, dict) else {}
        elif isinstance(value, dict):
            yield from sections_of(value, f'{prefix}/{key.strip("/")}')


def matches(pattern: str, name: str) -> bool:
    """Match a node's full name as rcl does: * is one token, and ** any number."""
    wild = {'*': r'/\w+', '**': r'(/\w+)*'}
    parts = (wild.get(token, f'/{re.escape(token)}') for token in pattern.split('/')[1:])
    return re.fullmatch(''.join(parts), name) is not None


def last_name(pattern: str) -> str:
    """Give a node's name without its namespace."""
    return pattern.rpartition('/')[2]


def namespace_of(pattern: str) -> str:
    """Give what a node's name says of its namespace: like /robot, or empty."""
    return ''.join(f'/{each}' for each in pattern.split('/')[:-1] if each not in ('', *_ANY))


def read_parameters(path: Path, marker: str, node: str) -> Addressed:
    """Read a file for `node`, which needs the key `marker`. Only a full name has a leading /."""
    path = resolve(path)
    return parameters_in(read_text(path), path, marker, node)


def parameters_in(text: str, path: Path, marker: str, node: str) -> Addressed:
    """Do the same for a text that came from `path`."""
    tree = parse_yaml(text, path, ALL_KEYS)
    sections = _by_name(tree)
    if not sections:
        return Addressed(tree, [''], [])
    if stray := [key for key, value in tree.items() if not _by_name({key: value})]:
        raise ConfigError(
            f'{path}: {stray[0]} is outside {PARAMETERS}. Indent it under that key, or remove it.'
        )
    local = _of_one_robot(sections, marker, node, str(path))
    names = _of_one_node(local, marker, last_name(node), str(path))
    robots = {namespace_of(name) for name in sections if last_name(name) not in _ANY}
    is_fleet = len(robots) > 1 or len({*map(namespace_of, sections)} - {''}) > 1
    has_own = any(last_name(name) not in _ANY or namespace_of(name) for name in names)
    warnings = [
        f'{path}: the section {name} is ignored, since the node is {node}. If it is meant for '
        'this node, give both one name, or move its keys under /**.'
        for name, section in sections.items()
        if not has_own and name not in names and _looks_like_ours(section)
    ]
    parameters: Tree = reduce(merge, (sections[name] for name in names), {})
    # The estimator's dump holds all that its config_file gave, so that file need not be at hand.
    if marker == 'sensors' and parameters.pop('config_file', None):
        warnings.append(
            f'{path}: its config_file is not read. A file from `ros2 param dump` is whole without '
            'that. In any other, copy in the keys that you need.'
        )
    return Addressed(parameters, names[-1:] if is_fleet else names, warnings)


def merged_sections(tree: Tree, marker: str, node: str) -> Tree:
    """Give all of one robot's parameters in a tree that a program has built."""
    sections = _of_one_robot(_by_name(tree), marker, node, 'The dict')
    return reduce(merge, sections.values()) if sections else tree


def _by_name(tree: Tree) -> dict[str, Tree]:
    sections: dict[str, Tree] = {}
    for name, section in sections_of(tree):
        sections[name] = merge(sections.get(name, {}), section)
    return sections


def _looks_like_ours(section: Tree) -> bool:
    keys = section.keys() - set(ROS_KEYS)
    return bool(keys) and keys <= set(ALL_KEYS) and 'attacks' not in keys


def _of_one_robot(
    sections: dict[str, Tree], marker: str, node: str, source: str
) -> dict[str, Tree]:
    """Keep the sections of the node's namespace, or else of the only robot that there is."""
    if node.startswith('/'):
        local = _in_namespace(sections, namespace_of(node), marker)
        if any(marker in each for each in local.values()):
            return local
    robots = {}
    for name, section in sections.items():
        is_named = last_name(name) not in _ANY
        is_ours = marker in section or last_name(name) in (last_name(node), *_ANY)
        if is_ours and (namespace_of(name) or (is_named and marker in section)):
            local = _in_namespace(sections, namespace_of(name), marker)
            if any(marker in each for each in local.values()):
                owner = last_name(name if is_named else node)
                robots[namespace_of(name)] = f'{namespace_of(name)}/{owner}', local
    choices = dict(robots.values())
    first = next(iter(choices.values()), None)
    if first and any([*each.values()] != [*first.values()] for each in choices.values()):
        raise _ambiguous(source, marker, list(choices))
    return first or _in_namespace(sections, '', marker) or sections


def _in_namespace(sections: dict[str, Tree], namespace: str, marker: str) -> dict[str, Tree]:
    """A section without a namespace counts for any, unless that has a whole one of its own."""

    def counts(name: str) -> bool:
        if matches(name, f'{namespace}/{last_name(name).replace("*", "_")}'):
            return True
        own = sections.get(f'{namespace}/{last_name(name)}', {})
        return not namespace_of(name) and not (namespace and marker in own)

    return {name: section for name, section in sections.items() if counts(name)}


def _of_one_node(sections: dict[str, Tree], marker: str, node: str, source: str) -> list[str]:
    """Give the wildcards and then the node's own sections, or else those that have `marker`."""
    names = sorted(sections, key=lambda name: (last_name(name) != '**', len(namespace_of(name))))
    shared = [name for name in names if last_name(name) in _ANY]
    others = [name for name in names if name not in shared]
    owners = {last_name(name): name for name in others if marker in sections[name]}
    is_shared = any(marker in sections[name] for name in shared)
    if others and node not in map(last_name, others) and (owners or not is_shared):
        if len(owners) > 1:
            raise _ambiguous(source, marker, list(owners.values()))
        node = next(iter(owners), last_name(others[0]))
    return shared + [name for name in others if last_name(name) == node]


def _ambiguous(source: str, marker: str, nodes: list[str]) -> ConfigError:
    return ConfigError(
        f'{source} has {marker} for several nodes: {", ".join(nodes[:20])}. Say which, as in '
        f'--node {nodes[0]}, or run the node under that name.'
    )
