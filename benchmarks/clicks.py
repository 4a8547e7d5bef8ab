"""Opening an analysis, and clicking among 25,000 points: `python -m benchmarks.clicks`."""

import shutil
import statistics
import tempfile
from contextlib import closing
from functools import partial
from pathlib import Path

from playwright.sync_api import Page, sync_playwright

from benchmarks.measure import yardstick
from benchmarks.serving import Server
from benchmarks.study import Study, print_head, print_row
from engine.simulate import DEMOS

_PLOT = "document.querySelector('#funnel .js-plotly-plot')"
_PLACE = f"""(rank) => ["x", "y"].map((name) => {{
    const axis = {_PLOT}._fullLayout[name + "axis"];
    const points = {_PLOT}.data.find((trace) => trace.meta === "points");
    return {_PLOT}.getBoundingClientRect()[name] + axis._offset + axis.d2p(points[name][rank]);
}})"""
_REST = "['#table .ag-row', '#methods tr'].every((part) => document.querySelector(part))"
_STOPWATCH = """() => {
    window.taken = [];
    let start;
    addEventListener("mouseup", () => (start = performance.now()), true);
    const watch = new MutationObserver(() => taken.push(performance.now() - start));
    const label = document.getElementById("detail-label");
    watch.observe(label, {characterData: true, childList: true, subtree: true});
}"""


def opening_times(page: Page, address: str) -> tuple[float, float]:
    """Milliseconds from asking for the address until the funnel can be clicked, and until the
    table and the panel that is built after it are there too."""
    page.goto("about:blank")
    page.goto(address, wait_until="commit")
    funnel, whole = (
        page.wait_for_function(f"({condition}) && performance.now()").json_value()
        for condition in (f"{_PLOT}?.dataset.linked", _REST)
    )
    return funnel, whole


def click_times(page: Page, clicks: int) -> list[float]:
    """Milliseconds from the mouse's release until the detail pane names the subgroup."""
    page.evaluate(_STOPWATCH)
    for rank in range(5, 6 * clicks, 6):
        page.mouse.move(*page.evaluate(_PLACE, rank), steps=2)
        page.wait_for_timeout(400)
        page.mouse.down()
        page.mouse.up()
        page.wait_for_timeout(700)
    return list(page.evaluate("taken"))


def measure(case: str, quick: bool) -> tuple[int, float, dict[str, list[float]]]:
    """The number of points, the yardstick's seconds, and each action's milliseconds."""
    demo, unit = DEMOS["cardiovascular"], 1.0 if quick else yardstick()
    table, options = demo.table()[: 600 if quick else None], demo.options
    if quick:
        options = options | {"min_per_arm": 100, "draws": 199, "learners": "lasso"}
    elif case == "click":
        options = options | {"depth": 3, "min_per_arm": 4, "draws": 199, "learners": "lasso"}
    with tempfile.TemporaryDirectory() as folder, closing(Server(Path(folder))) as server:
        address, result = server.add_analysis(table, **options)
        with sync_playwright() as playwright:
            browser = playwright.chromium.launch(
                executable_path=shutil.which("chromium"),
                args=["--disable-background-networking", "--enable-unsafe-swiftshader"],
            )
            page = browser.new_page(viewport={"width": 1366, "height": 768})
            page.set_default_timeout(120_000)
            opening_times(page, address)
            page.wait_for_selector("#compare-job", state="hidden")
            page.wait_for_timeout(2000)
            if case == "click":
                times = {"click": click_times(page, 2 if quick else 16)}
            else:
                opened = [opening_times(page, address) for _ in range(1 if quick else 15)]
                times = {
                    "open, funnel": [funnel for funnel, _ in opened],
                    "open, whole page": [whole for _, whole in opened],
                }
    return len(result.subgroups), unit, times


def main() -> None:
    study = Study.from_command_line(__doc__, ("open", "click"))
    print_head("Action", "Points", "Repeats", "Median, ms", "Yardsticks", "Slowest, ms")
    for case in study.cells:
        points, unit, actions = study.once(f"browser-{case}", partial(measure, case))
        for action, times in actions.items():
            middle = statistics.median(times)
            ratio = f"{middle / unit / 1000:.2f}"
            print_row(action, f"{points:,}", len(times), round(middle), ratio, round(max(times)))


if __name__ == "__main__":
    main()
