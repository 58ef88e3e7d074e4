"""Campaigns and suites on a Dask cluster, which the tests start on loopback."""

import socket
import sys

import dask
import psutil
import pytest
from distributed import LocalCluster

LOOPBACK = '127.0.0.1'
OPTIONS = '--kinds noise --sizes 5 --sensors lidar --seeds 3 --start 1 --duration 1'


def campaign(secest, out, *where):
    return secest('campaign', 'example:rover', '--out', out, *OPTIONS.split(), *where)


def listening():
    return {each.laddr for each in psutil.Process().net_connections() if each.status == 'LISTEN'}


@pytest.fixture(scope='module')
def cluster(tmp_path_factory):
    before, status_pages = listening(), {'dashboard': False, 'dashboard_address': f'{LOOPBACK}:0'}
    with LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        processes=False,
        protocol='tcp://',
        host=LOOPBACK,
        scheduler_port=0,
        dashboard_address=None,
        scheduler_kwargs=status_pages,
        memory_limit=0,
        local_directory=tmp_path_factory.mktemp('dask'),
    ) as started:
        assert {each.ip for each in listening() - before} == {LOOPBACK}
        yield started


def test_a_cluster_gives_the_table_of_the_local_cores(secest, tmp_path, cluster):
    before = sum(each.state.executed_count for each in cluster.workers.values())
    assert campaign(secest, tmp_path / 'here', '--jobs', 1)[0] == 0
    assert campaign(secest, tmp_path / 'there', '--scheduler', cluster.scheduler_address)[0] == 0
    here, there = ((tmp_path / each / 'campaign.csv').read_text() for each in ('here', 'there'))
    assert here == there
    assert sum(each.state.executed_count for each in cluster.workers.values()) == before + 2 * 3


def test_a_suite_runs_on_it(secest, tmp_path, cluster):
    secest('simulate', 'example:rover', '--duration', 2, '--out', tmp_path / 'bag')
    (suite := tmp_path / 'suite.yaml').write_text('{config: example:rover, bags: [bag]}')
    before = sum(each.state.executed_count for each in cluster.workers.values())
    where = '--out', tmp_path / 'out', '--scheduler', cluster.scheduler_address
    assert secest('suite', suite, *where)[0] == 0
    assert (tmp_path / 'out/junit.xml').read_text().count('<testcase') == 1
    assert sum(each.state.executed_count for each in cluster.workers.values()) == before + 1


def test_a_cluster_with_another_version_is_refused(secest, tmp_path, cluster, monkeypatch):
    monkeypatch.setattr('secest_ros.attacks.workers.__version__', '99')
    code, _, errors = campaign(secest, tmp_path, '--scheduler', cluster.scheduler_address)
    assert code == 2
    assert 'Install 99 for the scheduler and for every worker' in errors


def test_a_scheduler_that_does_not_answer_is_reported(secest, tmp_path):
    with socket.socket() as deaf, dask.config.set({'distributed.comm.timeouts.connect': '0.2s'}):
        deaf.bind((LOOPBACK, 0))
        address = f'tcp://{LOOPBACK}:{deaf.getsockname()[1]}'
        code, _, errors = campaign(secest, tmp_path, '--scheduler', address)
    assert code == 2
    assert address in errors
    assert 'Give the address' in errors


def test_without_dask_the_mend_is_named(secest, tmp_path, cluster, monkeypatch):
    monkeypatch.setitem(sys.modules, 'distributed', None)
    code, _, errors = campaign(secest, tmp_path, '--scheduler', cluster.scheduler_address)
    assert code == 2
    assert 'pip install distributed' in errors
