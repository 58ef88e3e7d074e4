"""`secest inject`."""

from argparse import Namespace

from secest_ros.attacks.labels import LABEL_TOPIC
from secest_ros.bags.injection import Injection
from secest_ros.bags.reader import Bag
from secest_ros.bags.writer import STORAGES, refuse_overlap, write_bag
from secest_ros.cli.configuration import given_config, given_plan
from secest_ros.cli.files import with_progress
from secest_ros.cli.printing import print_warnings


def run(arguments: Namespace) -> int:
    """Copy a bag, with the attacks applied."""
    config = None if arguments.config is None else given_config(arguments)
    plan = given_plan(arguments.attack, arguments.node, config)
    with Bag(arguments.bag, arguments.msg_path) as bag:
        refuse_overlap(arguments.out, bag.path)
        injection = Injection(bag, plan, config)
        storage = arguments.storage or (bag.format if bag.format in STORAGES else 'sqlite3')
        with write_bag(arguments.out, bag.types, storage, arguments.force) as writer:
            for time, topic, data in injection.apply(
                with_progress(bag.records(), bag.start, bag.end)
            ):
                writer.write(topic, time, data)
            for topic in bag.topics.values():  # those without messages too
                writer.add(topic)
    print_warnings(bag.warnings)
    print(f'Wrote {arguments.out}, with the attack labels on {LABEL_TOPIC}.')
    return 0
