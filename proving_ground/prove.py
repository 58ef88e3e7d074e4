"""Runs the fixed trials: `init` and `calibrate` on one drive without truth, `replay` on another."""

from concurrent.futures import ProcessPoolExecutor

from proving_ground import direct
from proving_ground.commands import Refused, configure, replay
from proving_ground.robot import Robot
from proving_ground.topics import TRUTH
from proving_ground.trials import TRIALS
from secest_ros import load_config


def chosen(prefixes=()):
    """List the trials whose labels start with one of the prefixes; without any, all."""
    return [trial for trial in TRIALS if trial.label.startswith(tuple(prefixes) or '')]


def prove(folder, seed, prefixes=(), with_bags=True, jobs=None):
    """Print a line for each trial and a summary. Give the labels of those that fall short."""
    trials, kits = chosen(prefixes), {}
    for trial in trials:
        kits.setdefault(trial.kit, []).append(trial.label)
    with ProcessPoolExecutor(jobs) as pool:
        tries = [
            pool.submit(_try_kit, seed, kit, labels, folder / str(seed) / kit, with_bags)
            for kit, labels in kits.items()
        ]
        short = [label for job in tries for label in job.result()]
    print(f'{len(trials) - len(short)} of {len(trials)} trials hold')
    return short


def _try_kit(seed, kit, labels, folder, with_bags):
    try:
        file = configure(seed, kit, folder)
    except Refused as refusal:
        print(f'{kit}: {refusal}', flush=True)
        return labels

    def track_of(run, place):
        if with_bags:
            return replay(Robot.draw(seed), run, file, place)
        config = load_config(file)
        return direct.track_of(config, direct.ticks_of(config, run))

    unharmed, short = {}, []
    for trial in (each for each in TRIALS if each.label in labels):
        clean, motion = trial.clean_run(seed), repr(trial.motion)
        place = folder / trial.name.replace(' ', '_').replace('/', '')
        try:
            track = track_of(trial.fault(clean), place)
            if trial.name == 'clean':
                unharmed[motion] = track
            if trial.harm is not None and motion not in unharmed:
                unharmed[motion] = track_of(clean, place / 'unharmed')
        except Refused as refusal:
            print(f'{trial.label}: {refusal}', flush=True)
            short.append(trial.label)
            continue
        figures, failed = trial.judge(clean[TRUTH], track, unharmed.get(motion))
        shown = (f'{key} {value:.3g}{"!" * (key in failed)}' for key, value in figures.items())
        print(f'{"short" if failed else "holds"}  {trial.label:<28}{"  ".join(shown)}', flush=True)
        short += [trial.label] * bool(failed)
    return short
