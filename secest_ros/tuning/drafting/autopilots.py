"""Keeps what an autopilot or an INS has fused from witnessing for the receiver that fed it."""

from dataclasses import replace

from secest_ros.tuning.drafting import names
from secest_ros.tuning.drafting.draft import Draft
from secest_ros.tuning.drafting.kinds import Kind, Source, having
from secest_ros.tuning.drafting.mounts import levelling


def settle_fused(sources: list[Source], draft: Draft) -> list[Source]:
    """Put each fused reading in its receiver's device; one of several receivers fits in none."""
    fixes, settled = having(sources, Kind.FIX), []
    for source in sources:
        name, feeders = source.sample.name, _feeders(source, fixes)
        if not feeders:
            settled.append(source)
            continue
        if source.kind is Kind.IMU:  # its gyro and accelerometer are its own
            settled.append(replace(source, is_split=True))
            mount = source.mount or levelling(source.sample)
            source = Source(source.sample, Kind.HEADING, mount, is_split=True)
        fed = f'may be fused with {", ".join(each.sample.name for each in feeders)}'
        what = f'The yaw of {name}' if source.has_heading else name
        if len(feeders) == 1:
            settled.append(replace(source, device=feeders[0].device))
            draft.hints.append(f'{what} {fed}, so it counts as part of that receiver.')
        elif source.is_fused_yaw:
            draft.hints.append(f'{what} {fed}, and would second their lies, so it is not used.')
        else:
            draft.leave_out(f'it {fed}, and would second their lies', name)
    return settled


def _feeders(source: Source, fixes: list[Source]) -> list[Source]:
    name = source.sample.name
    is_estimate = source.kind is not Kind.FIX and names.is_made_from_a_fix(name)
    if source.device or not (source.has_heading or is_estimate):
        return []
    own = [each for each in fixes if names.share_a_navigator(name, each.sample.name)]
    # An autopilot has some receiver, and one spoofer reaches all on the robot.
    return own or (fixes if is_estimate or names.is_an_autopilots(name) else [])
