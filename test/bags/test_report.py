"""report.html in a real browser, and the thinning of its curves."""

import re
import shutil
import subprocess
import sys
from contextlib import contextmanager

import numpy as np
import pytest

from secest_ros import Estimate
from secest_ros.cli.main import main
from secest_ros.evaluation.report.trace import STATUSES, Trace
from support import LIDAR, example, results, save, thermometers

SENSOR = '<a href=x>&lt;$x$</a>%{y}</script><script>hit=1</script><!--' + 'w' * 60
ATTACK = '<b>b</b><img src=x onerror=hit=1>'
BAG = '<img src=x onerror=hit=1>'
DESKTOP = {'viewport': {'width': 1200, 'height': 1400}}
PHONE = {'viewport': {'width': 390, 'height': 844}, 'is_mobile': True, 'has_touch': True}
TIME_RANGES = """[...document.querySelectorAll('.chart:not([data-kind=path])')]
    .map(chart => chart.layout.xaxis.range)"""


@pytest.fixture(scope='module')
def browser():
    api = pytest.importorskip('playwright.sync_api')
    path = next(filter(None, map(shutil.which, ('chromium', 'google-chrome'))), None)
    if path is None:
        pytest.skip('there is no chromium or google-chrome on the PATH')
    with api.sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=['--disable-quic'])


@pytest.fixture(scope='module')
def report(rover_bag, tmp_path_factory):
    """Eight seconds, in which a sensor lies from 3 s to 5 s. Every name is hostile."""
    folder, parameters = tmp_path_factory.mktemp('report'), example('rover')
    parameters['sensors'][SENSOR] = parameters['sensors'].pop('lidar')
    lie = LIDAR | {'kind': 'bias', 'value': 1, 'start': 3, 'end': 5}
    arguments = [
        *('replay', shutil.copytree(rover_bag, folder / BAG), '--truth', '/truth', '--end', 8),
        *('--config', save(folder / 'c.yaml', parameters), '--out', folder / 'out'),
        *('--attack', save(folder / 'a.yaml', {'attacks': {ATTACK: lie}})),
    ]
    assert main([str(each) for each in arguments]) == 0
    return folder / 'out'


@contextmanager
def opened(browser, folder, device):
    """Give the drawn page. It must ask for nothing, complain of nothing, and run no name."""
    address, events = (folder / 'report.html').as_uri(), []
    with browser.new_context(offline=True, **device) as context:
        page = context.new_page()
        page.on('request', lambda request: events.append(request.url))
        page.on('console', lambda message: events.append(message.text))
        page.on('pageerror', lambda error: events.append(str(error)))
        page.goto(address)
        page.wait_for_selector('main[aria-busy=false]')
        assert page.locator('.chart .main-svg').count() == 3 * 6  # the rest is folded away
        for folded in page.locator('main summary').all():
            folded.click()
        until(page, "[...document.querySelectorAll('.chart')].every(chart => chart.layout)")
        time_ranges(page)
        yield page
        assert page.evaluate('typeof hit') == 'undefined'
        assert page.locator('img, a').count() == 0
    assert events == [address]


def until(page, condition):
    """Playwright's own wait_for_function needs eval, which the page forbids."""
    for _ in range(200):
        if page.evaluate(condition):
            return
        page.wait_for_timeout(50)
    pytest.fail(f'never true: {condition}')


def time_ranges(page):
    page.wait_for_selector('main[aria-busy=false]')
    return np.array(page.evaluate(TIME_RANGES))


def place(page, kind, time, height=0.5):
    """Give the point on the screen of a time in the first chart of a kind."""
    chart = page.locator(f'[data-kind={kind}]').first
    chart.evaluate("each => each.scrollIntoView({block: 'center'})")
    box, (start, end) = chart.locator('.nsewdrag').bounding_box(), time_ranges(page)[0]
    share = (time - start) / (end - start)
    return box['x'] + share * box['width'], box['y'] + height * box['height']


def hover_label(page, kind):
    label = page.locator(f'[data-kind={kind}] .hoverlayer').first.locator('text')
    label.first.wait_for()
    return ' '.join(label.all_text_contents()).replace('\N{MINUS SIGN}', '-')


def assert_label_is_the_estimate(page, folder):
    label = hover_label(page, 'state')
    time = float(re.match(r'[\d.]+', label)[0])
    value, bound = map(float, re.search(r'secure (\S+) m, bound (\S+)', label).groups())
    row = results(folder)[1][round(50 * time)]
    assert time == pytest.approx(4, abs=0.05)
    assert (value, bound) == pytest.approx((float(row['x']), float(row['bound_x'])), abs=0.006)


def test_the_mouse_reads_values_and_zooms_every_chart(browser, report):
    with opened(browser, report, DESKTOP) as page:
        assert page.locator('h1').text_content() == results(report)[0]['findings'][0]
        assert page.locator('#results th').nth(1).text_content() == 'RMSE (m)'
        assert page.evaluate('document.querySelector("[data-kind=path]").data[1].meta') in (
            'gps',
            'uwb',
        )
        assert page.title().endswith(BAG)
        captions = page.locator('figcaption').all_text_contents()
        assert {'x (m)', 'vy, less the truth (m/s)', SENSOR} <= set(captions)
        assert ATTACK in page.locator('td').all_text_contents()
        assert (
            page.locator('.annotation-text').nth(1).text_content()
            == f'{SENSOR[:22]}…{SENSOR[-16:]}'
        )
        page.mouse.move(*place(page, 'timeline', 4, height=1.93 / 6))
        assert hover_label(page, 'timeline').startswith(f'injected {ATTACK}')
        page.mouse.move(*place(page, 'state', 4))
        assert_label_is_the_estimate(page, report)

        end = place(page, 'state', 6)
        page.mouse.down()
        page.mouse.move(*end, steps=3)
        page.mouse.up()
        until(page, 'view.span[0] > 0')
        np.testing.assert_allclose(time_ranges(page), [[4, 6]] * 14, atol=0.05)
        page.click('#whole')
        np.testing.assert_allclose(time_ranges(page), [[0, 8]] * 14, atol=0.05)


def test_a_phone_scrolls_over_the_charts_and_zooms_by_button(browser, report):
    with opened(browser, report, PHONE) as page:
        assert page.evaluate('document.documentElement.scrollWidth') == 390
        heights = page.eval_on_selector_all(
            '.chart text:visible',
            'labels => labels.map(each => each.getBoundingClientRect().height)',
        )
        assert min(heights) >= 12

        page.touchscreen.tap(*place(page, 'state', 4))
        assert_label_is_the_estimate(page, report)
        page.touchscreen.tap(*place(page, 'error', 6))
        hover_label(page, 'error')
        page.tap('#closer')
        zoomed = time_ranges(page)
        np.testing.assert_allclose(zoomed, [[6 - 4 / 3, 6 + 4 / 3]] * 14, atol=0.1)

        (x, y), before = place(page, 'state', 6), page.evaluate('scrollY')
        send = page.context.new_cdp_session(page).send
        for kind, rise in [('touchStart', 0), *(('touchMove', 30 * i) for i in range(1, 6))]:
            send(
                'Input.dispatchTouchEvent', {'type': kind, 'touchPoints': [{'x': x, 'y': y - rise}]}
            )
        send('Input.dispatchTouchEvent', {'type': 'touchEnd', 'touchPoints': []})
        until(page, f'scrollY > {before + 50}')
        np.testing.assert_array_equal(time_ranges(page), zoomed)


def test_a_linear_model_has_no_units_whatever_its_states_are_called(secest, tmp_path):
    parameters = thermometers().parameters()
    parameters['model']['states'] = ['x']
    config = save(tmp_path / 'c.yaml', parameters)
    secest('simulate', config, '--duration', 1, '--out', tmp_path / 'bag')
    secest('replay', tmp_path / 'bag', '--config', config, '--out', tmp_path)
    captions = re.findall('<figcaption>(.*?)<', (tmp_path / 'report.html').read_text())
    assert captions == ['', 'x', 'x, less the secure estimate', 'a', 'b', 'c']


def test_without_plotly_a_replay_still_gives_its_results(secest, rover_bag, tmp_path, monkeypatch):
    monkeypatch.setattr('secest_ros.cli.replay.plotly_js', lambda: None)
    options = '--config', 'example:rover', '--end', 1, '--out', tmp_path
    code, _, errors = secest('replay', rover_bag, *options)
    page = (tmp_path / 'report.html').read_text()
    assert (code, 'pip install plotly' in errors, 'pip install plotly' in page) == (0, True, True)
    assert 'undecodable' in page
    assert '<script' not in page


def test_plotly_is_found_without_importing_it():
    program = (
        'import sys; from secest_ros.evaluation.report.library import plotly_js; '
        'print(plotly_js() is not None, "plotly" in sys.modules)'
    )
    found, imported = subprocess.check_output([sys.executable, '-c', program], text=True).split()
    if found == 'False':
        pytest.skip('plotly is not installed')
    assert imported == 'False'


@pytest.mark.parametrize('ticks', [0, 1, 4095, 4096, 20_011])
def test_thinning_loses_no_peak_and_no_alarm(ticks):
    random, trace = np.random.default_rng(ticks), Trace(thermometers().config())
    states, bounds = random.normal(size=(ticks, 1)), random.uniform(size=(ticks, 1))
    for tick, (state, bound) in enumerate(zip(states, bounds, strict=True)):
        status = {0: 'initializing', 3001: 'attack'}.get(tick, 'ok')
        estimate = Estimate(state, np.eye(1), bound, status, (), (), 1, 0, np.zeros(1))
        trace.add(tick, estimate, (2 * state, state), state / 2, np.full(6, float(tick == 2999)))
    curves = trace.curves()
    times = curves.time[:, 0].astype(int)
    assert len(times) <= min(ticks, 4096)
    assert (np.diff(times) >= 0).all()
    if ticks > 1:
        # Every stretch of the page keeps its own extremes.
        for rows in np.array_split(np.arange(len(times) // 2 * 2).reshape(-1, 2), 50):
            rows = rows.ravel()
            own = slice(max(times[rows[0]], 1), times[rows[-1]] + 1)
            for curve, factor in ((curves.state, 1), (curves.plain_error, 1.5)):
                assert np.nanmin(curve[rows]) == pytest.approx(factor * states[own].min())
                assert np.nanmax(curve[rows]) == pytest.approx(factor * states[own].max())
            assert curves.bound[rows].max() >= bounds[own].max()
        assert (STATUSES[int(curves.status.max())], curves.levels.max()) == ('attack', 1)
        assert trace.median_bound()[0] == pytest.approx(0.5, abs=0.04)
