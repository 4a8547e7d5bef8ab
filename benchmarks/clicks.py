"""How long a click on one of 25,000 points takes to be answered: `python -m benchmarks.clicks`."""

import shutil
import statistics
import tempfile
from contextlib import closing
from pathlib import Path

from playwright.sync_api import Page, sync_playwright

from benchmarks.measure import yardstick
from benchmarks.serving import Server
from engine.simulate import DEMOS

_PLOT = "document.querySelector('#funnel .js-plotly-plot')"
_PLACE = f"""(rank) => ["x", "y"].map((name) => {{
    const axis = {_PLOT}._fullLayout[name + "axis"];
    const points = {_PLOT}.data.find((trace) => trace.meta === "points");
    return {_PLOT}.getBoundingClientRect()[name] + axis._offset + axis.d2p(points[name][rank]);
}})"""
_STOPWATCH = """() => {
    window.taken = [];
    let start;
    addEventListener("mouseup", () => (start = performance.now()), true);
    const watch = new MutationObserver(() => taken.push(performance.now() - start));
    const label = document.getElementById("detail-label");
    watch.observe(label, {characterData: true, childList: true, subtree: true});
}"""


def click_times(page: Page, address: str) -> list[float]:
    """Milliseconds from the mouse's release until the detail pane names the subgroup."""
    page.goto(address)
    page.wait_for_function(f"{_PLOT}?.dataset.linked")
    page.wait_for_selector("#compare-job", state="hidden")
    page.wait_for_timeout(2000)
    page.evaluate(_STOPWATCH)
    for rank in range(5, 100, 6):
        page.mouse.move(*page.evaluate(_PLACE, rank), steps=2)
        page.wait_for_timeout(400)
        page.mouse.down()
        page.mouse.up()
        page.wait_for_timeout(700)
    return list(page.evaluate("taken"))


def main() -> None:
    demo, unit = DEMOS["cardiovascular"], yardstick()
    options = {**demo.options, "depth": 3, "min_per_arm": 4, "draws": 199, "learners": "lasso"}
    with tempfile.TemporaryDirectory() as folder, closing(Server(Path(folder))) as server:
        address, result = server.add_analysis(demo.table(), **options)
        with sync_playwright() as playwright:
            browser = playwright.chromium.launch(
                executable_path=shutil.which("chromium"),
                args=["--disable-background-networking", "--enable-unsafe-swiftshader"],
            )
            page = browser.new_page(viewport={"width": 1366, "height": 768})
            page.set_default_timeout(120_000)
            times = click_times(page, address)
    middle = statistics.median(times)
    print(f"{len(result.subgroups):,} points, {len(times)} clicks, yardstick {unit:.2f} s")
    print(
        f"Median {middle:.0f} ms ({middle / unit / 1000:.2f} yardsticks), slowest {max(times):.0f} "
        "ms"
    )


if __name__ == "__main__":
    main()
