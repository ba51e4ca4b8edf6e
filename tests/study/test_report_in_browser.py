import shutil
from dataclasses import replace

import numpy as np
import pytest

from cta_dist import Result, evaluate, generate, plan, solve
from cta_dist.plotting import write_report
from tests.support import on_a_line

playwright = pytest.importorskip("playwright.sync_api", reason="playwright is not installed")
CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
pytestmark = pytest.mark.skipif(CHROMIUM is None, reason="there is no chromium on PATH")

QUIET = ["--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking"]
QUIET += ["--disable-component-update", "--disable-sync"]
INSTANCE = generate(tasks=40, workers=70, side=25, seed=3)
PICTURE = """async () => {
    await new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)));
    const map = document.getElementById("map");
    const pixels = map.getContext("2d").getImageData(0, 0, map.width, map.height).data;
    return new Int32Array(pixels.buffer).reduce((digest, pixel) => (digest * 31 + pixel) | 0, 0);
}"""
HIGHLIGHTED = (
    PICTURE.rpartition("return")[0]
    + "return new Uint32Array(pixels.buffer).filter((pixel) => pixel === 0xff271811).length; }"
)


@pytest.fixture(scope="module")
def browser():
    with playwright.sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=CHROMIUM, args=QUIET)
        yield browser
        browser.close()


@pytest.fixture
def show(browser, tmp_path):
    """Opens a report; afterwards, there must have been no error and no request but for the file."""
    page, path, errors, requests = browser.new_page(), tmp_path / "report.html", [], []
    page.on("console", lambda message: message.type == "error" and errors.append(message.text))
    page.on("pageerror", lambda error: errors.append(error))
    page.on("request", lambda request: requests.append(request.url))

    def opened(instance, result, trace=None):
        write_report(instance, result, path, trace=trace)
        page.goto(path.as_uri())
        page.wait_for_selector("body.ready")
        return page

    yield opened
    page.close()
    assert errors == [] and requests == [path.as_uri()]


def find(page, name):
    page.fill("#find", "")
    page.locator("#find").press_sequentially(name)
    page.press("#find", "Enter")
    return page.inner_text("#tip")


def check_zoom_and_slider(page):
    final = page.evaluate(PICTURE)
    page.locator("#round").fill("0")
    assert page.inner_text("#round-label").startswith("Round 0 ")
    assert page.evaluate(PICTURE) != final
    page.press("#round", "End")
    assert page.evaluate(PICTURE) == final
    page.hover("#map")
    page.mouse.wheel(0, -900)
    assert page.evaluate(PICTURE) not in (final, 0)
    page.click("#fit")
    assert page.evaluate(PICTURE) == final


def test_the_page_shows_the_run(show, tmp_path):
    result = solve(INSTANCE, "br", shards=4, restarts=3, bound=True, trace=tmp_path / "trace")
    page = show(INSTANCE, result, tmp_path / "trace")
    assert f"{result.total_reward:,.2f}" in page.inner_text("#figures")
    assert f"{result.gap:.3%}" in page.inner_text("#figures")
    assert page.locator("#restarts circle").count() == page.locator("#potential .other").count() == 3
    assert "Gini index 0." in page.inner_text("#payouts") and "4 regions" in page.inner_text("#layers")
    check_zoom_and_slider(page)
    assert f"unserved: {result.unserved[0].reason}" in find(page, result.unserved[0].task)


@pytest.mark.slow
def test_a_hundred_thousand_workers(show, tmp_path):
    instance = generate(tasks=40_000, workers=100_000, side=700)
    page = show(instance, solve(instance, "br", shards=8, trace=tmp_path / "trace"), tmp_path / "trace")
    check_zoom_and_slider(page)
    assert find(page, "w99999").startswith("Worker w99999")
    assert (tmp_path / "report.html").stat().st_size < 6e6


def test_ids_stay_text(show):
    names = ["<script>", "</script>", "<b>", "$x$", "<!--", "${data}"]
    instance = generate(tasks=1, workers=len(names), side=2)
    instance = replace(instance, workers=replace(instance.workers, id=np.array(names, object)))
    page = show(instance, solve(instance, "br").model_copy(update={"method": "<b>mine</b>"}))
    for name in names:
        find(page, name)
        page.mouse.move(0, 0)
        page.hover("#map")  # the middle, where the search put it
        assert page.inner_text("#tip").startswith(f"Worker {name}\n")
    assert "<b>mine</b>" in page.inner_text("#setting")
    assert page.locator("b").count() == 0 and page.locator("script").count() == 2


def test_across_the_date_line(show):
    def moved(rows):
        return replace(rows, x=(rows.x / 111 + 179.9 + 180) % 360 - 180, y=rows.y / 111 - 17)

    instance = replace(
        INSTANCE, workers=moved(INSTANCE.workers), tasks=moved(INSTANCE.tasks), geographic=True
    )
    page = show(instance, solve(instance, "br", shards=2))
    assert page.inner_text("#scale") in ("2 km", "5 km")


@pytest.mark.parametrize("method", ["br", "greedy"])
def test_an_empty_result(show, method, tmp_path):
    instance = generate(tasks=0, workers=0)
    page = show(instance, solve(instance, method, shards=2, trace=tmp_path / "trace"), tmp_path / "trace")
    assert "Nobody is assigned" in page.inner_text("#payouts")


@pytest.mark.parametrize("minimal", [False, True])
def test_a_greedy_result_and_one_with_only_the_required_fields(show, minimal):
    result = solve(INSTANCE, "greedy")
    unserved, member = result.unserved[0], result.assignments[0].workers[0]
    if minimal:
        unpaid = [
            replace(c, workers=[replace(m, payout=None) for m in c.workers]) for c in result.assignments
        ]
        result = Result(method="mine", total_reward=result.total_reward, assignments=unpaid)
    page = show(INSTANCE, result)
    assert "no rounds" in page.inner_text("#potential") and page.is_hidden("#replay")
    assert unserved.reason in find(page, unserved.task)
    assert float(find(page, member.id).split("payout ")[1]) == pytest.approx(member.payout, rel=1e-5)


def test_a_search_highlights_the_task_and_its_crew(show):
    result = solve(INSTANCE, policy=["logit:2@1", "best@3"], max_rounds=5)
    page = show(INSTANCE, result)
    assert page.inner_text("#setting").endswith("policy logit:2.0 (25%), best-response (75%)")
    crews = sorted(result.assignments, key=lambda coalition: len(coalition.workers))
    assert page.evaluate(HIGHLIGHTED) == 0
    find(page, crews[0].task)
    lone = page.evaluate(HIGHLIGHTED)
    find(page, crews[-1].workers[0].id)
    assert page.evaluate(HIGHLIGHTED) > lone > 0
    page.fill("#find", "")
    assert page.evaluate(HIGHLIGHTED) == 0


def test_a_task_at_which_a_worker_waits_is_unserved(show):
    instance = on_a_line([0, 1], [(0, 3, 3, 4, 5, 0)])
    page = show(instance, evaluate(instance, {"w0": "t0"}))
    assert find(page, "t0") == "Task t0\nunserved: left open\nwaiting: w0\noffers 5"
    assert "Nobody is assigned" in page.inner_text("#payouts")


def test_a_plan_shows_each_day_and_marks_a_crew_in_both_pictures(show):
    day = generate(30, 9, side=10, period=8, radius=20, crew=(1, 3)).with_workers(id=["<b>", *"bcdefghi"])
    made = plan(day, return_home=True, steps=300)
    page, task = show(day, made), made.visits[0].task
    pictures = PICTURE, PICTURE.replace('"map"', '"timeline"')
    plain = [page.evaluate(picture) for picture in pictures]
    find(page, task)
    crew = [visit.worker for visit in made.visits if visit.task == task]
    assert crew[0] == "<b>" and f"crew {', '.join(crew)}" in page.inner_text("#tip")
    assert all(page.evaluate(picture) != before for picture, before in zip(pictures, plain, strict=True))
    page.hover("#timeline", position={"x": 10, "y": 30})
    assert page.inner_text("#timeline-tip").startswith(f"Worker <b>\ntasks {task}")
