"""The replay page in Chromium. Any console message or request for another file fails a test."""

import re
import shutil
from contextlib import ExitStack
from pathlib import Path

import pytest

from dvrp_agents import Entry, replay
from dvrp_gym import generate_instance
from dvrp_gym.rendering.scene import Scene

pytestmark = pytest.mark.extra
FLEET = Path(__file__).parents[2] / "docs/fleet"
DAY = {"scenario": "field", "customers": 40, "seed": 3}
PHONE = {"viewport": {"width": 360, "height": 700}, "has_touch": True, "is_mobile": True}


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    if (path := shutil.which("chromium") or shutil.which("chromium-browser")) is None:
        pytest.skip("Chromium is not on the PATH")
    with sync_playwright() as playwright:
        no_hosts = "--host-resolver-rules=MAP * ~NOTFOUND"
        yield playwright.chromium.launch(executable_path=path, args=[no_hosts])


@pytest.fixture
def show(browser, tmp_path):
    path, faults = tmp_path / "day.html", []

    def show(html, **options):
        path.write_text(html, encoding="utf-8")
        page = contexts.enter_context(browser.new_context(offline=True, **options)).new_page()
        page.set_default_timeout(20_000)
        for kind in ("console", "pageerror", "dialog"):
            page.on(kind, lambda fault: faults.append(str(fault)))
        page.on("request", lambda sent: sent.url == path.as_uri() or faults.append(sent.url))
        page.goto(path.as_uri())
        return page

    with ExitStack() as contexts:
        yield show
    assert faults == []


@pytest.fixture(scope="module")
def pair():
    return replay(policies=["fixed:1unit", "what-if"], **DAY)


def slide_to(page, time):
    page.locator("#slider").evaluate(
        "(slider, time) => { slider.value = time; slider.dispatchEvent(new Event('input')); }", time
    )


def clock(page):
    return float(page.inner_text("#clock"))


def centre(mark):
    box = mark.bounding_box()
    return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2


def figures_of(side):
    titles, cells = (side.locator(f".figures {tag}").all_inner_texts() for tag in ("dt", "dd"))
    return dict(zip(titles, cells, strict=True))


def is_on_screen(page, part):
    """Whether all of it is in the window, with neither of the two bars over it."""
    box, top = part.bounding_box(), page.locator("#controls").bounding_box()
    lower = page.locator("#described").bounding_box() or {"y": page.viewport_size["height"]}
    return top["y"] + top["height"] <= box["y"] and box["y"] + box["height"] <= lower["y"]


def check_against_the_log(side, day, time):
    scene, figures = Scene(day, time), figures_of(side)
    assert float(figures["cost so far"]) == pytest.approx(scene.cost, abs=0.051)
    past = [event for event in day.events if event.time <= time]
    served = [e for e in past if e.served and day.instance.ready[e.customer] <= time]
    assert figures["served"] == f"{len(served)} of {day.instance.customers}"
    assert int(figures["served late"]) == sum(e.time > day.instance.due[e.customer] for e in served)
    for title, kind in (("reassignments", "reassign"), ("cancellations", "cancel")):
        assert int(figures[title]) == sum(event.kind == kind for event in past)

    marks = side.locator("[data-customer]").evaluate_all("m => m.map(x => x.className.baseVal)")
    for row, mark in enumerate(marks, start=1):
        state = ("served" if scene.served[row] else "waiting") + "-late" * int(scene.late[row])
        state = "subcontracted" if scene.subcontracted[row] else state
        assert mark == (state if scene.known[row] else "")
    routes = side.locator(".planned").evaluate_all("routes => routes.map(x => ({...x.dataset}))")
    for route in routes:
        assert list(map(int, route["stops"].split())) == scene.plans[int(route["vehicle"])]
    overdue = side.locator(".overdue").evaluate_all("all => all.map(x => +x.dataset.vehicle)")
    assert overdue == [k for k in scene.in_use() if scene.is_overdue(k)]
    assert len(routes) >= len(scene.in_use()) and len(marks) == day.instance.customers


@pytest.mark.parametrize("rules", [{}, {"diversion": True, "subcontract_fee": 30}])
def test_every_moment_is_as_the_event_log_has_it(rules, show):
    busy = Entry("random", env_id="DVRPTW-Dispatch-v1")
    result = replay(policies=["fixed:0", busy], **DAY, **rules)
    page = show(result.html)
    end = max(day.now for day in result.days.values())
    for time in (400.3, 90.7, 215.1, end + 1):
        slide_to(page, time)
        for side, day in zip(page.locator(".side").all(), result.days.values(), strict=True):
            check_against_the_log(side, day, time)
    for side, day in zip(page.locator(".side").all(), result.days.values(), strict=True):
        figures = figures_of(side)
        assert figures["cost so far"] == figures["final cost"] == f"{day.summary()['cost']:.1f}"


def test_the_cost_has_its_parts_and_a_decision_its_fee(show):
    task = {"scenario": "field", "vehicles": 8, "subcontract_fee": 60, "reassignment_fee": 1}
    result = replay(policies="subcontract-late:0", **task)
    page, (day,) = show(result.html), result.days.values()
    slide_to(page, day.now + 1)
    figures, totals = figures_of(page), day.summary()
    assert figures.pop("customer lateness") == f"5 \u00d7 {totals.pop('customer_lateness'):.1f}"
    figures |= {"cost": figures["cost so far"], "moves": figures["moves, all day"]}
    for name, total in (totals | {"moves": day.moves}).items():
        assert float(figures[name.replace("_", " ")]) == pytest.approx(total, abs=0.051)
    assert figures["served"] == f"{100 - totals['subcontracted']} of 100"
    told = page.locator(".decisions").text_content()
    assert len(re.findall(r"Pass [\w ]+ for a fee of 60\.0\.", told)) == totals["subcontracted"] > 0
    assert len(re.findall(r"Give [\w ]+ for a fee of 1\.0\.", told)) == totals["reassignments"]
    assert told.count("(reassignment cancelled)") == totals["cancellations"] > 0
    cancel = next(event for event in day.events if event.kind == "cancel")
    page.select_option("#look-up", label=f"customer {cancel.customer}")
    assert f"That was cancelled at {cancel.time:.1f}." in page.inner_text(".details")
    assert "=" not in page.inner_text("#caption")


def test_the_decisions_are_the_logs_and_a_click_goes_there(pair, show):
    page, day = show(pair.html), pair.days["what-if"]
    fixed, rule = page.locator(".decisions").all()
    delays = [event for event in pair.days["fixed:1unit"].events if event.kind == "delay"]
    titles = [f"{event.time:.1f} · Vehicle {event.vehicle} is late" for event in delays]
    assert [text.split(" for ")[0] for text in fixed.locator("strong").all_inner_texts()] == titles

    page.check("#only-changes")
    moves = [event for event in day.events if event.kind == "reassign"]
    assert rule.locator("button:visible").count() == len(moves) > 0
    for button, move in zip(rule.locator("button:visible").all(), moves, strict=True):
        button.click()
        (served,) = (e for e in day.events if e.served and e.customer == move.customer)
        text = button.inner_text()
        assert clock(page) == round(move.time, 1) and button.get_attribute("aria-current")
        assert f"closes at {day.instance.due[move.customer]:.1f}" in text
        assert f"giving the customer to vehicle {move.other_vehicle} saves" in text
        assert f"Give customer {move.customer} to vehicle {move.other_vehicle}." in text
        assert f"{served.vehicle} reached customer {move.customer} at {served.time:.1f}" in text
        check_against_the_log(page.locator(".side").last, day, move.time)


def test_one_button_goes_to_the_first_difference(pair, show):
    page = show(pair.html)
    logs = zip(*(day.events for day in pair.days.values()), strict=False)
    first = min(next(events for events in logs if events[0] != events[1]), key=lambda e: e.time)
    page.click("#to-difference")
    assert clock(page) == round(first.time, 1) > 0 and first.kind == "reassign"
    assert f"vehicle {first.vehicle} loses customer {first.customer}" in page.inner_text(
        "#difference"
    )
    slide_to(page, first.time - 0.01)
    one, other = (layer.inner_html() for layer in page.locator(".moving").all())
    assert one == other
    page.click("#to-difference")
    marked = page.locator("[aria-current] strong").all_inner_texts()
    assert len(marked) == 2 and all(f"Vehicle {first.vehicle} is late" in text for text in marked)

    same = show(replay(policies={"a": "fixed:inf", "b": "fixed:1e9"}, **DAY).html)
    assert same.is_disabled("#to-difference") and "the same" in same.inner_text("#difference")


def test_the_first_difference_shows_what_both_knew_at_that_moment(show):
    patient = Entry(act=lambda observation: 0, env_id="DVRPTW-Reassign-v1")
    page = show(replay(policies={"waits": patient, "rule": "what-if"}, **DAY | {"seed": 5}).html)
    page.click("#to-difference")
    known, *chosen = page.locator("#stances p").all_inner_texts()
    assert known.startswith("Both knew: ") and known.endswith("saves 22.1.")
    assert chosen == ["waits chose: Wait.", "rule chose: Give customer 34 to vehicle 0."]
    marked = page.locator("[aria-current] .known").all_inner_texts()
    assert marked == [known.replace("Both knew", f"Known at {clock(page)}")] * 2


def test_a_policy_that_is_not_asked_about_a_call_has_no_decision_marked(show):
    page = show(replay(policies=["what-if", "subcontract:0"], subcontract_fee=80, **DAY).html)
    page.click("#to-difference")
    assert "what-if chose: Nothing. This policy is not asked" in page.inner_text("#stances")
    unasked, asked = page.locator(".decisions").all()
    assert unasked.locator("[aria-current]").count() == 0
    assert " calls" in asked.locator("[aria-current] strong").inner_text()
    slide_to(page, clock(page) - 1)
    assert unasked.locator("[aria-current]").count() == 1


def test_a_customer_is_served_only_once_the_window_is_open(show):
    result = replay(policies="fixed:inf", dispatcher="paper", **DAY)
    page, (day,) = show(result.html), result.days.values()
    row = max(day.served, key=lambda row: day.instance.ready[row] - day.served[row])
    opens = day.instance.ready[row]
    page.select_option("#look-up", label=f"customer {row}")
    for time, state in ((opens - 30, "waiting"), (opens + 1, "served")):
        slide_to(page, time)
        assert page.get_attribute(f'[data-customer="{row}"]', "class") == state
        check_against_the_log(page.locator(".side"), day, time)
    assert day.served[row] < opens - 30 and "began with the window" in page.inner_text(".details")


def test_the_latest_customers_lead_to_their_moments_and_their_marks_say_so(show):
    result = replay(policies="fixed:inf", vehicles=3, **DAY)
    page, (day,) = show(result.html), result.days.values()
    late = {row: time - day.instance.due[row] for row, time in day.served.items()}
    rows = sorted((row for row in late if late[row] > 0), key=late.get, reverse=True)
    links = page.locator(".latest button")
    assert links.all_inner_texts() == [f"Customer {r}, {late[r]:.1f} min late" for r in rows] != []
    links.first.click()
    assert clock(page) == round(day.served[rows[0]], 1)
    assert page.inner_text(".details").endswith(f"{late[rows[0]]:.1f} min late.")

    first = min(rows, key=day.served.get)
    (k,) = (event.vehicle for event in day.events if event.served and event.customer == first)
    marks = page.locator(f'.rows [data-vehicle="{k}"] .served-late')
    marks.evaluate("marks => marks.scrollIntoView({block: 'center'})")
    page.wait_for_timeout(100)  # a scroll hides the tooltip
    box = marks.bounding_box()
    page.mouse.move(box["x"] + 3, box["y"] + box["height"] / 2)
    assert page.inner_text("#tooltip").endswith(f"{late[first]:.1f} min late.")


@pytest.mark.parametrize(
    "clicked", ["h1", "#to-difference", "#only-changes", ".decisions .intervenes button"]
)
def test_the_keys_work_the_clock_whatever_was_clicked(clicked, pair, show):
    page = show(pair.html)
    page.locator(clicked).first.click()
    began, checked = clock(page), page.is_checked("#only-changes")
    for key in ("ArrowRight", "ArrowRight", "ArrowLeft"):
        page.keyboard.press(key)
    moved = clock(page)
    assert 0 < moved - began < 5
    for label in ("Pause", "Play"):
        page.keyboard.press("Space")
        assert page.inner_text("#play") == label
    assert clock(page) >= moved and page.is_checked("#only-changes") == checked


def test_after_going_back_the_controls_agree_with_the_page(pair, show):
    page = show(pair.html)
    page.select_option("#look-up", label="vehicle 1")
    page.check("#only-changes")
    page.click("#slider")
    page.goto("about:blank")
    page.go_back()
    page.wait_for_timeout(100)  # the browser restores controls after the page has loaded
    assert float(page.input_value("#slider")) == pytest.approx(clock(page), abs=0.051)
    assert page.is_checked("#only-changes") == (page.locator(".decisions [hidden] *").count() > 0)
    assert ("vehicle" in page.input_value("#look-up")) == page.is_visible("#described")


def test_a_vehicle_is_followed_and_a_tooltip_keeps_up(pair, show):
    page, day = show(pair.html), pair.days["fixed:1unit"]
    side = page.locator(".side").first
    everything = side.locator(".decisions button:visible").count()
    page.select_option("#look-up", label="vehicle 1")
    followed = side.locator(".followed").evaluate_all("all => all.map(x => x.dataset.vehicle)")
    assert followed == ["1"] * 4
    row = side.locator('.rows [data-vehicle="1"] text')
    assert centre(side.locator(".band"))[1] == pytest.approx(centre(row)[1], abs=2)
    listed = side.locator(".decisions button:visible")
    assert all("ehicle 1" in text for text in listed.all_text_contents())
    delays = sum(event.kind == "delay" and event.vehicle == 1 for event in day.events)
    assert 0 < delays <= listed.count() < everything
    bar = page.locator("#described").bounding_box()
    assert bar["y"] + bar["height"] <= page.viewport_size["height"]
    assert page.locator(".details").first.inner_text().startswith("Vehicle 1 is")

    page.keyboard.press("Escape")
    assert listed.count() == everything and side.locator(".followed").count() == 0
    mark = side.locator(".map .waiting").last
    page.mouse.move(*centre(mark))
    assert "will reach them" in page.inner_text("#tooltip")
    slide_to(page, day.now)
    assert page.is_visible("#tooltip") and " reached them" in page.inner_text("#tooltip")


def test_a_night_shift_shows_the_times_on_the_clock(show, tmp_path):
    stops = "".join(f"{9 * n},{n * 7 % 20},{22 + n}:00,{23 + n}:00\n" for n in range(1, 7))
    (tmp_path / "night.csv").write_text(f"x,y,ready,due\n0,0,22:00,30:00\n{stops}")
    result = replay(tmp_path / "night.csv", "fixed:0", speed=60, vehicles=2, sigma=20)
    page = show(result.html)
    slide_to(page, 26 * 60)
    page.select_option("#look-up", label="customer 4")
    assert page.inner_text("#clock") == "2:00" and "from 2:00 to 3:00" in page.inner_text(
        ".details"
    )
    told = " ".join(page.locator(".axis text, .decisions span").all_text_contents())
    hours = {int(hour) for hour in re.findall(r"(\d+):\d\d", told)}
    assert {23, 2} < hours and max(hours) < 24
    instance = result.days["fixed:0"].instance
    assert [instance.time_text(60 * hour) for hour in (24, 47)] == ["0:00", "23:00 on day 2"]
    assert page.evaluate("moment(47 * 60)") == "23:00 on day 2"


def test_it_plays_and_pauses_by_keyboard_alone(pair, show):
    page = show(pair.html)
    page.keyboard.press("Tab")
    page.keyboard.press("Enter")
    page.locator("#clock").filter(has_not_text=re.compile(r"^0\.0$")).wait_for()
    page.keyboard.press("Tab")
    page.keyboard.press("Space")
    paused = clock(page)
    page.wait_for_timeout(150)
    assert clock(page) == paused and page.inner_text("#play") == "Play"
    page.keyboard.press("ArrowRight")
    assert clock(page) > paused
    for key in ("Home", "Tab", "Tab", "Tab", "ArrowDown"):
        page.keyboard.press(key)
    assert page.locator(".details").first.inner_text().startswith("Vehicle 0 is")
    for key in ("Escape", "Tab", "Tab", "ArrowDown", "ArrowDown"):
        page.keyboard.press(key)
    delays = [event for event in pair.days["fixed:1unit"].events if event.kind == "delay"]
    assert clock(page) == round(delays[2].time, 1)

    slide_to(page, float(page.get_attribute("#slider", "max")) - 1)
    page.click("#play")
    page.locator("#play", has_text="Play").wait_for()
    assert [figures_of(side)["served"] for side in page.locator(".side").all()] == ["40 of 40"] * 2


def test_pointing_shows_a_fleets_own_ids_and_clock_times(show):
    result = replay(FLEET / "stops.csv", "fixed:15min", matrix=[FLEET / "matrix.csv"], sigma=60)
    page, (day,) = show(result.html), result.days.values()
    instance, moment = day.instance, day.instance.reading.moment
    assert page.inner_text("#clock") == "8:00" and not page.is_visible("#to-difference")
    assert "matrix matrix.csv," in page.inner_text("#caption")
    slide_to(page, day.now)
    row = max(day.served, key=lambda row: day.served[row] - instance.due[row])
    page.mouse.move(*centre(page.locator(f'[data-customer="{row}"]')))
    text, late = page.inner_text("#tooltip"), day.served[row] - instance.due[row]
    window = f"from {moment(instance.ready[row])} to {moment(instance.due[row])}"
    assert text.startswith(f"Customer {instance.ids[row]} has a window {window}.")
    assert text.endswith(f"at {moment(day.served[row])}, {late:.1f} min late.")

    trip = max(Scene(day).trips[0], key=lambda trip: trip.arrival - trip.departure)
    slide_to(page, (trip.departure + trip.arrival) / 2)
    page.mouse.move(*centre(page.locator('.vehicle[data-vehicle="0"] .body')))
    text, delay = page.inner_text("#tooltip"), trip.arrival - trip.planned_arrival
    assert text.startswith("Vehicle 0 is driving to") and moment(trip.departure) in text
    assert f"arrive at {moment(trip.arrival)}, {delay:.1f} min later than planned" in text


def test_a_day_without_coordinates_has_its_timeline(show):
    made = generate_instance("random-field", customers=10, seed=0)
    instance = made.replace(coords=None, travel_times=made.travel_times)
    result = replay(instance, "fixed:0", scenario="field", vehicles=2)
    page, (day,) = show(result.html), result.days.values()
    assert page.locator(".map").count() == 0 and "no coordinates" in page.inner_text("footer")
    assert page.locator(".rows g").count() == len(Scene(day).in_use())
    last = [event for event in day.events if event.served and event.vehicle == 0][-1]
    box = page.locator('.rows g[data-vehicle="0"] .service').bounding_box()
    page.mouse.click(box["x"] + box["width"] - 3, box["y"] + 3)
    assert page.inner_text(".details").startswith(f"Customer {last.customer} has a window")
    leaves = max(last.time, instance.ready[last.customer]) + instance.service[last.customer]
    assert clock(page) == pytest.approx(leaves, abs=4)


def test_it_fits_a_phone_and_answers_a_tap(show):
    names = {"runs/" + "a_very_long_folder_name/" * 5: "fixed:0", "b": "fixed:inf"}
    page = show(replay(policies=names, **DAY).html, **PHONE)
    assert page.evaluate("[innerWidth, document.documentElement.scrollWidth]") == [360, 360]
    upper, lower = (side.bounding_box() for side in page.locator(".side").all())
    assert lower["y"] >= upper["y"] + upper["height"]
    mark = page.locator(".map").last.locator(".waiting").first
    mark.scroll_into_view_if_needed()
    page.touchscreen.tap(*centre(mark))
    row = mark.get_attribute("data-customer")
    assert page.locator(".details").last.inner_text().startswith(f"Customer {row} has")
    assert 0 <= page.locator("#play").bounding_box()["y"] < 20  # the controls stay in view
    finger, (x, y) = page.context.new_cdp_session(page), centre(mark)
    for kind, down in (("touchStart", 0), ("touchMove", 2)):  # a swipe begins
        finger.send(
            "Input.dispatchTouchEvent", {"type": kind, "touchPoints": [{"x": x, "y": y + down}]}
        )
    page.wait_for_timeout(100)
    assert not page.is_visible("#tooltip")
    finger.send("Input.dispatchTouchEvent", {"type": "touchCancel", "touchPoints": []})
    titles = page.locator(".decisions-title").all_inner_texts()
    assert titles == [f"The decisions of {name}" for name in names]
    page.tap("#to-difference")
    assert is_on_screen(page, page.locator("#stances"))
    assert page.inner_text("#stances").count(" chose: ") == 2


def test_marks_differ_in_more_than_colour(pair, show):
    looks = (
        show(pair.html)
        .locator("#map-key path")
        .evaluate_all(
            """marks => marks.map(mark => {
            const {fill, strokeDasharray, strokeWidth} = getComputedStyle(mark);
            const isHollow = ["none", "rgb(255, 255, 255)"].includes(fill);
            const lineWidth = mark.getBBox().height ? null : strokeWidth;
            return [mark.getAttribute("d"), isHollow, strokeDasharray, lineWidth].join();
        })"""
        )
    )
    assert len(set(looks)) == len(looks) == 10


def test_names_stay_text_also_in_a_notebook(show):
    name = "</script><!--<img src=x onerror=alert(1)>\"'&amp;$style ${script}\\ é日"
    instance = generate_instance("random-field", customers=20, seed=0)
    instance = instance.replace(name=name, ids=[f"{name}{row}" for row in range(21)])
    result = replay(instance, {name: "fixed:0", "b": "fixed:inf"}, scenario="field")
    notebook = f'<meta charset="utf-8"><style>h2 {{ display: none }}</style>{result._repr_html_()}'
    for page in (show(result.html), show(notebook).frame_locator("iframe")):
        page.locator("#to-difference").click()
        assert page.locator("h2").first.inner_text() == name
        for part in (
            "h1",
            "#difference",
            ".details",
            "#stances",
            "[aria-current]",
            "h3",
            "#look-up",
        ):
            assert name in page.locator(part).first.inner_text()
        assert page.locator("img").count() == 0


def test_overruns_withdrawals_and_breakdowns_are_shown(show):
    rules = {"scenario": "city", "tracking": None, "withdrawn_share": 0.2, "breakdown_share": 0.6}
    shown = replay(policies="fixed:1unit", **DAY | rules)
    page, (day,) = show(shown.html), shown.days.values()
    slide_to(page, day.now + 1)
    assert page.locator(".map .withdrawn").count() == len(day.withdrawn) > 0
    assert page.locator(".map .vehicle.out").count() == day.summary()["breakdowns"] > 0
    assert float(figures_of(page)["cost so far"]) == pytest.approx(day.summary()["cost"], abs=0.051)
    assert page.locator('.rows .overrun:not([d=""])').count() > 0
    told = page.locator(".decisions").text_content()
    assert "overruns at" in told and "had broken down" in told
    page.mouse.move(*centre(page.locator(".map .withdrawn").first))
    assert "withdrew" in page.inner_text("#tooltip")
