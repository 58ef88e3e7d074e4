"""Loads the configuration and the attack file that a command names."""

from argparse import Namespace
from collections.abc import Iterable
from pathlib import Path

from secest_ros.cli.printing import print_warnings
from secest_ros.config.addressing import read_parameters
from secest_ros.config.attacks import AttackPlan, attacker_beside, build_plan, joined
from secest_ros.config.loader import build_config
from secest_ros.config.schema import Config


def given_config(arguments: Namespace) -> Config:
    """Load the configuration of --node."""
    found = read_parameters(Path(arguments.config), 'sensors', arguments.node)
    print_warnings(found.warnings)
    return build_config(found.parameters)


def given_plan(files: Iterable[str], node: str, config: Config | None) -> AttackPlan:
    """Load the attacks of some files on the robot of --node."""
    found = [read_parameters(Path(file), 'attacks', attacker_beside(node)) for file in files]
    print_warnings(warning for each in found for warning in each.warnings)
    plan = joined(build_plan(each.parameters, config) for each in found)
    print_warnings(plan.excess(config) if config else [])
    return plan
