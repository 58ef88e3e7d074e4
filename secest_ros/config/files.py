"""Reads and writes ROS 2 parameter files, more forgivingly than rcl does."""

import codecs
import re
from collections.abc import Collection, Iterator, Mapping
from pathlib import Path
from typing import Any, TypeAlias

import yaml

from secest_ros.config.document import NUMBER, PARAMETERS, DocumentError, documents
from secest_ros.errors import ConfigError

Tree: TypeAlias = dict[str, Any]

MAX_FILE_BYTES = 2_000_000
_MAX_DEPTH = 50  # of keys under keys
_NEEDS_QUOTES = re.compile(rf'[yYnN]|.*[\s,\[\]{{}}].*|{NUMBER}', flags=re.DOTALL)

# As people type them, though YAML wants quotes: `fields: [ranges[*]]`, and `bags: [*.mcap]`.
_PATH_LIST = re.compile(r'\bfields: *\[.*')
_BARE_PATH = re.compile(r'(?<=[\[,]) *([\w.]+(?:\[[\w*: -]*\][\w.]*)+)(?= *[,\]])')
_BARE_PATTERN = re.compile(
    r'((?:^ *-|^ *(?:bags|attacks):(?:.*[\[,])??) *)(\*[*./][^\s,\]]*)', re.M
)


def _decode(raw: bytes) -> str:
    if raw.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return raw.decode('utf-32')
    if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return raw.decode('utf-16')
    if b'\0' in raw[:2]:
        return raw.decode('utf-16-be' if raw[0] == 0 else 'utf-16-le')
    # A legacy code page is harmless in comments; `documents` refuses it in keys and values.
    return raw.decode('utf-8-sig', errors='replace')


def read_text(path: Path) -> str:
    """Read a YAML file in any common encoding."""
    try:
        with path.open('rb') as file:
            raw = file.read(MAX_FILE_BYTES + 1)
        if len(raw) > MAX_FILE_BYTES:
            raise ConfigError(f'{path} is over {MAX_FILE_BYTES} bytes. Give a parameter file.')
        text = _decode(raw).replace('\xa0', ' ').rstrip('\x1a\0')
    except OSError as error:
        raise ConfigError(f'Cannot read {path}: {error.strerror}. Check the path.') from None
    except ValueError as error:
        raise ConfigError(f'{path} is not text ({error}). Give a parameter file.') from None
    text = re.sub(r'\r\n?', '\n', text)
    text = _PATH_LIST.sub(lambda line: _BARE_PATH.sub(r"'\1'", line[0]), text)
    text = _BARE_PATTERN.sub(r"\1'\2'", text)
    # PyYAML takes a tab for an error even where YAML allows one: after the indentation.
    return re.sub(r'(?<=\S)[ \t]*\t|^[ \t]*\t[ \t]*(?=#|$)', ' ', text, flags=re.MULTILINE)


def read_yaml(path: Path) -> Tree:
    """Read a YAML mapping. Dotted keys become nested ones."""
    return parse_yaml(read_text(path), path)


def parse_yaml(text: str, path: Path, known: Collection[str] | None = None) -> Tree:
    """Do the same for a text that came from `path`. See `documents` for `known`."""
    try:
        found = [each for each in documents(text, known) if each]
    except DocumentError as error:
        raise ConfigError(f'{path}, {error}') from None
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else '?'
        raise ConfigError(
            f'{path}, line {line}: {error.problem}. Check the brackets, and indent with spaces.'
        ) from None
    except (yaml.YAMLError, ValueError, KeyError, AttributeError, RecursionError) as error:
        reason = str(error).splitlines()[0]
        raise ConfigError(f'{path} is not YAML ({reason}). Give a parameter file.') from None
    if len(found) != 1 or not isinstance(found[0], dict):
        raise ConfigError(f'{path} is not one set of `key: value` lines. Give a parameter file.')
    return nest(found[0])


def nest(flat: Mapping[str, Any], depth: int = 0) -> Tree:
    """Turn `a.b: 1`, as ROS names parameters, into `a: {b: 1}`."""
    tree: Tree = {}
    for key, value in flat.items():
        first, *rest = key.split('.')
        if (below := depth + 1 + len(rest)) > _MAX_DEPTH:
            raise ConfigError(
                f'The key {key[:40]!r} lies {below} levels deep, and the limit is {_MAX_DEPTH}. '
                'Check its dots and its indentation.'
            )
        nested = nest(value, below) if isinstance(value, Mapping) else value
        for part in reversed(rest):
            nested = {part: nested}
        tree |= merge({first: tree.get(first)}, {first: nested})
    return tree


def flatten(tree: Tree, prefix: str = '') -> Tree:
    """Undo `nest`."""
    flat: Tree = {}
    for key, value in tree.items():
        flat |= (
            flatten(value, f'{prefix}{key}.') if isinstance(value, dict) else {prefix + key: value}
        )
    return flat


def merge(base: Tree, changes: Tree) -> Tree:
    """Lay one tree over another."""
    merged = dict(base)
    for key, value in changes.items():
        both = isinstance(value, dict) and isinstance(base.get(key), dict)
        merged[key] = merge(base[key], value) if both else value
    return merged


def format_parameters(tree: Tree, notes: Mapping[str, str], heading: list[str]) -> str:
    """Write a parameter file that rcl reads too. `notes` are comments, by dotted key."""
    lines = [f'# {part}'.rstrip() for line in heading for part in line.splitlines() or ['']]
    return '\n'.join([*lines, '/**:', f'  {PARAMETERS}:', *_lines(tree, notes, '', 2), ''])


def _lines(tree: Tree, notes: Mapping[str, str], prefix: str, depth: int) -> Iterator[str]:
    for key, value in tree.items():
        note = ' '.join(notes.get(prefix + key, '').split())
        line = f'{"  " * depth}{format_value(key)}:' + (
            '' if isinstance(value, dict) else f' {format_value(value)}'
        )
        if value is not None:
            yield f'{line:<44} # {note}' if note else line
        if isinstance(value, dict):
            yield from _lines(value, notes, f'{prefix}{key}.', depth + 1)


def format_value(value: Any) -> str:
    """Write a value on one line, as rcl reads it too."""
    if isinstance(value, dict):
        pairs = (f'{format_value(k)}: {format_value(v)}' for k, v in value.items() if v is not None)
        return f'{{{", ".join(pairs)}}}'
    if isinstance(value, list):
        items = [item for row in value for item in (row if isinstance(row, list) else [row])]
        return f'[{", ".join(format_value(float(i) if type(i) is int else i) for i in items)}]'
    if isinstance(value, str) and _NEEDS_QUOTES.fullmatch(value):
        style = '"' if '\n' in value else "'"
        return yaml.safe_dump(value, default_style=style, width=10**6, allow_unicode=True).strip()
    return yaml.safe_dump([value], default_flow_style=True, width=10**6, allow_unicode=True)[1:-2]
