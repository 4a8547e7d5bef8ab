"""What a person does on the pages."""

import os
import re

from playwright.sync_api import expect

SECTIONS = {
    "funnel": "Funnel",
    "forest": "Forest plot",
    "drivers": "What drives it?",
    "believe": "Should we believe it?",
    "record": "Decisions and record",
}
QUESTIONS = ("homogeneity", "replicate", "adjust", "endpoints", "omnibus", "simultaneous")
_PLOT = "document.querySelector('#{} .js-plotly-plot')"


def plot(page, expression, graph="funnel"):
    """Evaluate JavaScript in which `plot` is the graph and `trace(role)` one of its traces."""
    return page.evaluate(_script(expression, graph))


def wait_for_plot(page, expression, graph="funnel"):
    page.wait_for_function(_script(f"plot?._fullLayout && ({expression})", graph))


def _script(expression, graph):
    return f"""() => {{
        const plot = {_PLOT.format(graph)};
        const trace = (role) => plot.data.find((one) => one.meta === role);
        return {expression};
    }}"""


def point(page, index, graph="funnel"):
    """Where a subgroup's point is in the window."""
    page.locator(f"#{graph}").scroll_into_view_if_needed()
    return plot(
        page,
        f"""["x", "y"].map((name) => {{
            const axis = plot._fullLayout[name + "axis"];
            const start = plot.getBoundingClientRect()[name] + axis._offset;
            return start + axis.d2p(trace("points")[name][{index}]);
        }})""",
        graph,
    )


def ring(page):
    """The box of the selected point's ring. Found and measured at once, as a redraw replaces it."""
    script = "document.querySelector('.funnel .mark.ring')?.getBoundingClientRect().toJSON()"
    return page.wait_for_function(script).json_value()


def click_point(page, index, graph="funnel"):
    x, y = point(page, index, graph)
    page.mouse.move(x, y, steps=3)
    wait_for_plot(page, f"plot._hoverdata?.[0]?.pointIndex === {index}", graph)
    page.mouse.click(x, y)


def choose(page, control, option):
    page.locator(f"#{control}").click()
    if page.locator(f"#{control}").is_editable():
        page.locator(f"#{control}").fill(option)
    # Playwright writes the pattern between slashes.
    pattern = re.escape(option).replace("/", "\\/")
    page.get_by_role("option", name=re.compile(f"^{pattern}( \\(n = .*)?$")).click()
    page.locator(f"#{control}").blur()


def screenshot(page, name, part=None):
    """For people to look at, if SUBFUNNEL_SCREENSHOTS names a folder."""
    if folder := os.environ.get("SUBFUNNEL_SCREENSHOTS"):
        page.wait_for_timeout(500)
        (page.locator(part) if part else page).screenshot(path=f"{folder}/{name}.png")


def upload(page, *paths):
    with page.expect_file_chooser() as chooser:
        page.locator("#drop").click()
    chooser.value.set_files(paths)


def select_row(page, label):
    """Scroll the table to a subgroup, and click it."""
    page.evaluate(
        """(label) => {
            const api = dash_ag_grid.getApi("table");
            api.forEachNode((node) => node.data.label === label && api.ensureNodeVisible(node));
        }""",
        label,
    )
    page.locator("#table").get_by_text(label, exact=True).click()
    expect(page.locator("#detail-label")).to_have_text(label)


def fill(page, **values):
    """Type into text controls of the set-up page, the advanced ones included."""
    expect(page.locator("#run")).to_be_attached()
    page.locator("details").evaluate_all("(all) => all.forEach((one) => { one.open = true })")
    for name, value in values.items():
        page.locator(f"#{name}").fill(str(value))
        page.wait_for_function(f"dash_component_api.getLayout('{name}').props.value == '{value}'")


def settle(page):
    """Wait until no callback is under way, and no edit of a set-up is unanswered."""
    page.wait_for_function(
        """() => {
            const { callbacks } = dash_stores[0].getState();
            const stages = ["requested", "prioritized", "executing", "watched", "executed"];
            if (document.querySelector(".setup[data-pending]")) return false;
            return stages.every((stage) => callbacks[stage].length === 0);
        }"""
    )


def press(page, text, within="#page"):
    """Click a candidate, a left-out column or a remedy, and wait for the page to follow."""
    page.locator(f"{within} .change", has_text=text).first.click()
    settle(page)


def pills(page, control):
    """What a list of several choices holds."""
    return page.locator(f"#{control}-field .mantine-Pill-label")


def run(page, good=""):
    """If the page asks what is good for the patient, answer `good`, or else the first choice."""
    expect(page.locator("#run:enabled, #next .change").first).to_be_visible()
    settle(page)
    if page.locator("#next .change").count():
        press(page, good, "#next")
    expect(page.locator("#run")).to_be_enabled()
    settle(page)
    page.locator("#run").click()
    page.wait_for_url(re.compile(r"/analysis/\w+(\?|$)"))


def wait_for_result(page):
    expect(page.locator("#detail-label")).to_be_visible()
    wait_for_plot(page, "plot.dataset.linked")
    expect(page.locator("#table .ag-row").first).to_be_attached()


def open_result(page, address):
    page.goto(address)
    wait_for_result(page)


def open_panel(page, key):
    """Go to a section, or to a question of "Should we believe it?". Gives its panel."""
    section = key if key in SECTIONS else "believe"
    page.get_by_role("tab", name=SECTIONS[section]).click()
    if key in ("funnel", "believe"):
        return page.locator(f".section-{key}")
    if section == "believe":
        page.locator(f"#check input[value={key}] + label").click()
    expect(page.locator(f"#{key}-tab > *").first).to_be_visible()
    settle(page)
    return page.locator(f"#{key}-tab")


def open_builder(page):
    open_panel(page, "funnel")
    page.get_by_role("button", name="Build a subgroup").click()


def open_menu(page):
    """Open the funnel's further controls. Escape, or a click elsewhere, closes them."""
    page.locator(".finder > summary").press("Enter")


def lines(locator):
    """The number of lines that an element's visible text takes."""
    return locator.evaluate(
        """(element) => {
            const walker = document.createTreeWalker(element, NodeFilter.SHOW_TEXT);
            const boxes = [];
            for (const range = new Range(); walker.nextNode(); ) {
                range.selectNode(walker.currentNode);
                if (walker.currentNode.parentElement.checkVisibility())
                    boxes.push(...[...range.getClientRects()].filter((box) => box.width));
            }
            let [count, bottom] = [0, -Infinity];
            for (const box of boxes.sort((a, b) => a.top - b.top))
                if (box.top + box.height / 2 > bottom) [count, bottom] = [count + 1, box.bottom];
            return count;
        }"""
    )


def room(result):
    """Each of the first points' distance from its nearest neighbour."""
    points = result.subgroups[["effective_size", "estimate"]].to_numpy()
    points = points / (points.max(axis=0) - points.min(axis=0))
    return [sorted(((points - one) ** 2).sum(axis=1))[1] for one in points[:500]]


def loneliest(result, skip=(0,)):
    """The subgroup whose point is furthest from every other, so that a click is unambiguous."""
    distances = room(result)
    return max(set(range(len(distances))) - set(skip), key=distances.__getitem__)
