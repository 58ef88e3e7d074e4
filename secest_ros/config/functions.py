"""The keys `f` and `h`: a Python function, or the name of an installed one."""

from functools import partial
from importlib.metadata import entry_points

import numpy as np

from secest_ros.config.section import Section
from secest_ros.core.arrays import Floats
from secest_ros.core.models.functions import Function
from secest_ros.errors import suggest

GROUP = 'secest_ros.models'


def read_function(section: Section, key: str, typical: Floats, *rest: Floats) -> Function:
    """Try it at a typical state. The section's `args` are its keywords."""
    given = section.tree.get(key)
    known = {} if callable(given) else {each.name: each for each in entry_points(group=GROUP)}
    if not callable(given) and section.text(key) not in known:
        mend = suggest(section.text(key), known) if known else 'Source the workspace that has it.'
        section.fail(key, f'No installed package has this entry point in {GROUP}. {mend}')
    keywords = {
        name: np.array(value) if isinstance(value, list) else value
        for name, value in (section.section('args').tree if 'args' in section else {}).items()
    }
    try:
        function = given if callable(given) else known[section.text(key)].load()
        return Function(partial(function, **keywords), typical, *rest)
    except Exception as error:  # a user's code fails in many ways
        form = f'{key}(state{", control" * len(rest)})'
        section.fail(
            key, f'At {typical.tolist()}, this raises {error!r}. Give a {form} of numbers.'
        )
