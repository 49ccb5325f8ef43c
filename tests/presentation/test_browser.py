"""The interactive page and the report in a real browser."""

import contextlib

import pandapower as pp
import pytest

import pp_robust
from manual.pages import BROWSER_FLAGS, browser_path
from tests.support.nets import two_bus

pytestmark = pytest.mark.skipif(
    browser_path() is None, reason="no browser: install chromium, or set PP_ROBUST_BROWSER"
)

NAME = "</script><b>"
OTHER = "<img src=x> &amp; $x$ %{y}"
# Where the map draws a point of its own coordinates.
PIXEL = """([x, y]) => {
  const map = document.getElementById("map");
  const box = map.querySelector(".nsewdrag").getBoundingClientRect();
  const [[x0, x1], [y0, y1]] = [map.layout.xaxis.range, map.layout.yaxis.range];
  const [right, up] = [(x - x0) / (x1 - x0), (y - y0) / (y1 - y0)];
  return [box.left + box.width * right, box.bottom - box.height * up];
}"""


@contextlib.contextmanager
def browsing():
    """Gives what opens a file. No page may log an error, or ask for anything but itself."""
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=browser_path(), args=BROWSER_FLAGS)
        errors, asked, files = [], [], []

        def opened(path):
            page = browser.new_page(viewport={"width": 1300, "height": 900})
            page.on("console", lambda own: own.type == "error" and errors.append(own.text))
            page.on("pageerror", lambda own: errors.append(own.message))
            page.on("request", lambda own: asked.append(own.url))
            files.append(path.as_uri())
            page.goto(files[-1])
            return page

        yield opened
        browser.close()
    assert errors == []
    assert [own for own in asked if not own.startswith(("data:", "blob:"))] == files


def ready(page):
    page.wait_for_selector("body[data-ready]", state="attached")
    return page


def rows(page, selector):
    return [own.split("\t") for own in page.locator(f"{selector} tbody tr").all_inner_texts()]


def hover(page, expression, title):
    """The tip's rows, with the mouse on the point that the expression gives."""
    x, y = page.evaluate(PIXEL, page.evaluate(expression))
    page.mouse.move(x - 3, y)
    page.wait_for_timeout(120)  # Plotly looks at the mouse only so often
    page.mouse.move(x, y)
    page.locator("#tip strong").get_by_text(title, exact=True).wait_for()
    return {row[0]: row[1] for row in rows(page, "#tip")}


def test_the_slider_the_hover_and_a_click_show_the_tables_numbers(tmp_path):
    net = pp_robust.cases.six_bus()
    net.name = net.bus.loc[4, "name"] = net.gen.loc[1, "name"] = net.line.loc[1, "name"] = NAME
    net.gen.loc[2, "name"] = OTHER
    result = pp_robust.clear(net)
    bus = result.bus.set_index(["period", "bus"]).loc[20, 4]
    line = result.branch.set_index(["period", "element"]).loc[20, 1]
    why = pp_robust.explain_price(net, 4, 20)
    with browsing() as opened:
        page = ready(opened(pp_robust.explore(net, tmp_path / "day.html", currency="€")))
        assert page.inner_text("#when") == "period 15"
        for _ in range(5):
            page.press("#period", "ArrowRight")
        assert page.inner_text("#when") == "period 20"
        colours = "map.data.flatMap(own => own.marker?.coloraxis ? own.marker.color : [])"
        lmp = result.wide("bus", "lmp").loc[20].tolist()
        page.wait_for_function(f"() => Math.abs({colours}[4] - {lmp[4]}) < 1e-6")
        assert page.evaluate(colours) == pytest.approx(lmp)

        tip = hover(page, "[data.buses.x[4], data.buses.y[4]]", NAME)
        for title, column in (("LMP", "lmp"), ("UMP, upward", "ump_up")):
            assert tip[title] == f"{bus[column]:,.2f}"
        page.mouse.down()
        page.mouse.up()
        page.locator("#bus-title").get_by_text(NAME).wait_for()
        energy, congestion = why.limits["contribution"]
        assert [(row[0], row[-1]) for row in rows(page, "#parts")] == [
            ("Energy", f"{energy:.2f}"),
            (f"{NAME}, under a deviation", f"{congestion:.2f}"),
            ("LMP", f"{bus['lmp']:.2f}"),
        ]
        drawn = page.evaluate("document.getElementById('bus-chart').data[0].y")
        assert drawn[::2] == pytest.approx(result.wide("bus", "lmp")[NAME].tolist())

        tip = hover(page, "[paths[0].x, paths[0].y]", "Line 1-2")
        flow = result.wide("branch", "p_from_mw").loc[20, "Line 1-2"]
        assert tip["Bus 1 → Bus 2"] == f"{flow:,.2f}"
        shown = [f"{line[name]:,.2f}" for name in ("p_from_mw", "limit_mw", "shadow_price")]
        assert rows(page, "#binding") == [[NAME, *shown]]

        page.select_option("#price", label="UMP, upward")
        assert page.evaluate(colours) == pytest.approx(
            result.wide("bus", "ump_up").loc[20].tolist()
        )
        page.fill("#find", "bus 2")
        page.press("#find", "Enter")
        assert page.inner_text("#bus-title").startswith("Bus 2")

        assert page.title() == page.inner_text("h1") == NAME
        assert {NAME, OTHER} <= set(page.locator("#dispatch .legendtext").all_text_contents())
        assert NAME in page.locator("#commitment .ytick").all_text_contents()
        assert any(
            own.startswith(NAME) for own in page.locator("#map .annotation").all_text_contents()
        )
        assert page.locator("b, img").count() == 0
        assert "Loads, energy: 138,735 €" in page.locator("#money text").all_text_contents()


@pytest.mark.filterwarnings("ignore::pp_robust.MarketWarning")
def test_the_other_markets_a_simulation_a_notebooks_frame_and_the_report(tmp_path):
    secure, real_time = pp_robust.cases.four_bus(), pp_robust.cases.three_bus()
    pp.create_bus(real_time, 230, name="unsupplied")
    pp_robust.clear(secure)
    pp_robust.clear(real_time, settle="first")
    actual = {("load", "p_mw"): 1.05 * pp_robust.get_profile(real_time, "load", "p_mw")}
    run = pp_robust.simulate(real_time, actual, shortage_price=500)
    frames = "".join(pp_robust.explore(own)._repr_html_() for own in (secure, real_time, run))
    (tmp_path / "notebook.html").write_text(f"<meta charset=utf-8>{frames}", encoding="utf-8")
    with browsing() as opened:
        page = opened(tmp_path / "notebook.html")
        first, second, third = (own.content_frame() for own in page.query_selector_all("iframe"))
        parts = rows(ready(first), "#parts")
        assert parts[-1][-1] == f"{secure.res_market_bus['lmp'].max():.2f}"
        assert sum(float(row[-1]) for row in parts[:-1]) == pytest.approx(
            float(parts[-1][-1]), abs=0.02
        )
        ready(second).press("#period", "End")
        assert "no price" in second.inner_text("#why")
        ready(third).press("#period", "Home")
        shown = dict(row[:2] for row in rows(third, "#why"))
        own = run.bus[run.bus["period"] == 0].set_index("bus").loc[third.evaluate("state.bus")]
        assert (shown["LMP"], shown["Day-ahead LMP"]) == tuple(
            f"{own[name]:.2f}" for name in ("lmp", "day_ahead_lmp")
        )

        page = opened(pp_robust.write_report(real_time, tmp_path / "report.html"))
        page.evaluate("document.querySelectorAll('details').forEach(own => own.open = true)")
        widths = page.eval_on_selector_all(
            ".rows", "all => all.map(e => e.scrollWidth - e.clientWidth)"
        )
        assert len(widths) > 10 and not any(widths)


def test_a_large_net_is_drawn_by_shades_and_still_takes_the_mouse(tmp_path):
    net = two_bus(80.0)
    buses = pp.create_buses(net, 310, net.bus.loc[0, "vn_kv"])
    pp.create_lines_from_parameters(net, buses // 2, buses, 1.0, 0.0, 1.0, 0.0, 1.0)
    pp_robust.clear(net)
    with browsing() as opened:
        page = ready(opened(pp_robust.explore(net, tmp_path / "day.html")))
        shapes = page.evaluate("map.layout.shapes.filter(own => own.name === 'buses')")
        assert [own["path"].count("M") for own in shapes] == [1, 311]
        assert [own["fillcolor"] for own in shapes] == ["rgb(255,237,160)", "rgb(177,0,38)"]
        assert hover(page, "[data.buses.x[0], data.buses.y[0]]", "bus 0")["LMP"] == "10.00"
