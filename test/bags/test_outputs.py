"""No command loses a file of the user's, or leaves one of its own behind."""

import os
import shutil
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from secest_ros.errors import SecestError
from secest_ros.staging import new_file, new_folder, write_text
from support import results

SIMULATE = 'simulate', 'example:rover', '--duration', 1, '--out'


@pytest.mark.parametrize('name', ['robot.yaml', 'other.mcap', '.notes'])
def test_force_replaces_a_bag_and_nothing_that_lies_in_it(secest, tmp_path, name):
    assert [secest(*SIMULATE, tmp_path / 'bag', '--force')[0] for _ in range(2)] == [0, 0]
    (tmp_path / 'bag' / name).write_text('Mine.')
    code, _, errors = secest(*SIMULATE, tmp_path / 'bag', '--force')
    assert (code, name in errors, (tmp_path / 'bag' / name).read_text()) == (2, True, 'Mine.')


def test_what_appears_during_a_run_is_kept(tmp_path):
    with pytest.raises(SecestError, match='exists'), new_file(tmp_path / 'a', False) as draft:
        shutil.copy(__file__, draft), (tmp_path / 'a').write_text('Mine.')
    with (
        pytest.raises(SecestError, match='lost'),
        new_folder(tmp_path / 'b', True, lambda _: ()) as draft,
    ):
        draft.mkdir(), write_text(tmp_path / 'b/c', 'Mine.')
    assert [each.read_text() for each in tmp_path.rglob('*') if each.is_file()] == ['Mine.'] * 2


def test_a_link_a_pipe_and_a_files_mode_stay(tmp_path):
    (source := tmp_path / 'source').touch(0o600)
    (link := tmp_path / 'link').symlink_to(source)
    write_text(link, 'New.')
    assert (link.is_symlink(), source.read_text(), source.stat().st_mode & 0o777) == (
        True,
        'New.',
        0o600,
    )
    os.mkfifo(pipe := tmp_path / 'pipe')
    with ThreadPoolExecutor() as pool:
        heard = pool.submit(pipe.read_text)
        write_text(pipe, 'Through.', replace=False)
    assert (heard.result(), pipe.is_fifo()) == ('Through.', True)


@pytest.mark.parametrize('storage', ['mcap', 'sqlite3'])
def test_a_bag_whose_name_is_latin_1_is_read_by_every_command(secest, tmp_path, storage):
    secest(
        'simulate', 'example:rover', '--duration', 6, '--storage', storage, '--out', tmp_path / 'b'
    )
    bag = (tmp_path / 'b').rename(tmp_path / os.fsdecode(b'caf\xe9'))
    for command in (
        ('inspect',),
        ('init', '--out', tmp_path / 'draft.yaml'),
        ('calibrate', '--config', 'example:rover', '--out', tmp_path / 'fitted.yaml'),
        ('replay', '--config', 'example:rover', '--out', tmp_path),
    ):
        assert secest(command[0], bag, *command[1:])[0] == 0
    assert results(tmp_path)[0]['bag'].startswith('caf\\')


def test_an_earlier_runs_results_are_pointed_out(secest, rover_bag, tmp_path):
    replay = 'replay', rover_bag, '--config', 'example:rover', '--end', 1, '--out', tmp_path
    assert 'earlier run' not in secest(*replay, '--tum', '--write-bag')[2]
    assert secest(*replay)[2].count('is from an earlier run') == 2


@pytest.mark.parametrize('number', [signal.SIGHUP, signal.SIGTERM])
def test_a_signal_leaves_nothing_behind(tmp_path, number):
    command = '-m', 'secest_ros', *SIMULATE[:3], '10000', '--out', tmp_path / 'bag'
    with subprocess.Popen(
        [sys.executable, *command], preexec_fn=lambda: signal.signal(number, signal.SIG_DFL)
    ) as process:
        while process.poll() is None and not list(tmp_path.glob('.*/*/*')):
            time.sleep(0.01)
        process.send_signal(number)
    assert (process.returncode, list(tmp_path.iterdir())) == (130, [])
