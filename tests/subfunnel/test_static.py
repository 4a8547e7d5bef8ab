"""Figures that are drawn without a browser."""

import io
from concurrent.futures import ThreadPoolExecutor
from xml.etree import ElementTree

import matplotlib
import numpy as np
import plotly.graph_objects as go
import pytest
from PIL import Image

from engine import InputError
from subfunnel.plots import static, style

RED, BLUE = (255, 0, 0), (0, 0, 255)
# The plot runs from 50 to 450 across, and from 220 up to 20.
FRAME = {"width": 500, "height": 260, "margin": {"l": 50, "r": 50, "t": 20, "b": 40}}


def picture(figure, **more):
    return Image.open(io.BytesIO(static.render(figure, "png", **more))).convert("RGB")


def extent(image, colour):
    """Left, top, right and bottom of all that has this colour."""
    rows, columns = np.nonzero((np.abs(np.array(image, int) - colour) < 100).all(axis=2))
    return columns.min(), rows.min(), columns.max() + 1, rows.max() + 1


def words(figure):
    root = ElementTree.fromstring(static.render(figure, "svg"))
    return [one.text for one in root.iter("{http://www.w3.org/2000/svg}text")]


def noted(text):
    note = style.note(style.escape(text), xref="paper", yref="paper", x=0.5, y=0.5)
    hidden = {"visible": False}
    return {
        "data": [],
        "layout": {**FRAME, "annotations": [note], "xaxis": hidden, "yaxis": hidden},
    }


def test_values_lie_where_their_axes_say():
    marker = {"color": "#ff0000", "size": 10, "symbol": "square"}
    error = {"array": [9], "arrayminus": [0.5], "color": "#0000ff", "width": 0}
    point = {"x": [1], "y": [1], "mode": "markers", "marker": marker, "error_x": error}
    across = {"type": "log", "range": [-1, 1], "domain": [0.5, 1], "tickvals": [0.5, 1, 20]}
    figure = {"data": [point], "layout": {**FRAME, "xaxis": across, "yaxis": {"range": [4, 0]}}}
    image = picture(figure, scale=1)
    assert extent(image, RED) == pytest.approx((345, 65, 355, 75), abs=1)
    assert extent(image, BLUE) == pytest.approx((350 - 100 * np.log10(2), 69, 450, 71), abs=1)
    assert words(figure)[:3] == ["0.5", "1", "0"]
    assert static.render(go.Figure(figure), "svg") == static.render(figure, "svg")


def test_bars_and_shapes_are_cut_at_the_plot():
    bar = {"type": "bar", "orientation": "h", "x": [30], "y": [1], "marker": {"color": "red"}}
    shape = {"type": "rect", "xref": "paper", "x0": 0.25, "x1": 0.5, "y0": 3, "y1": 9}
    shape |= {"fillcolor": "rgb(0, 0, 255)", "line": {"width": 0}}
    axes = {"xaxis": {"range": [-10, 10]}, "yaxis": {"range": [0, 4]}}
    image = picture({"data": [bar], "layout": {**FRAME, **axes, "shapes": [shape]}}, scale=1)
    assert extent(image, RED) == pytest.approx((250, 150, 450, 190), abs=1)
    assert extent(image, BLUE) == pytest.approx((150, 20, 250, 70), abs=1)


def test_long_labels_get_their_room():
    up = {"tickvals": [0], "ticktext": ["A label that is far wider than its margin"]}
    up |= {"automargin": True, "tickfont": {"color": "red"}}
    figure = {"data": [{"x": [0], "y": [0]}], "layout": {**FRAME, "width": 700, "yaxis": up}}
    left, _, right, _ = extent(picture(figure, scale=2), RED)
    assert 0 < left < 20
    assert right > 400


@pytest.mark.parametrize(
    "text", ["$x^2$ and $\\nonsense{$", "<b>&amp; <a href='x'>", "≤ − × β", "年齢 \U0010fffd"]
)
def test_users_text_stays_text(text):
    assert words(noted(text)) == [text]
    assert np.array(picture(noted(text), scale=1)).min() < 200


def test_what_cannot_be_shown_is_replaced_and_reported():
    assert words(noted("a\x00b\x1bc\ud800d\uffff")) == ["a b c d "]
    assert static.lacking(noted("age ≤ 5 \U0010fffd")) == "\U0010fffd"
    assert picture(noted("a \U0010fffd")) == picture(noted("a □"))


@pytest.mark.parametrize(
    "change",
    [
        {"data": [{"x": [1], "y": [1], "marker": {"colorscale": "Blues"}}]},
        {"layout": {"barmode": "stack"}},
        {"layout": {"xaxis2": {"rangebreaks": [1]}}},
        {"layout": {"annotations": [{"text": "a", "x": 0, "y": 0}]}},
        {"layout": {"title": {"text": "m<sup>2</sup>"}}},
    ],
)
def test_what_it_cannot_draw_fails_a_test(change):
    with pytest.raises(RuntimeWarning, match="cannot be drawn"):
        static.render({"data": [], "layout": {}} | change, "svg")


def test_a_slide_is_16_to_9_however_tall_the_figure():
    for height in (300, 1500):
        figure = {"data": [], "layout": {"height": height}}
        assert Image.open(io.BytesIO(static.slide(figure, "png"))).size == (3840, 2160)
    with pytest.raises(InputError, match="'svg' or 'png'"):
        static.slide(figure, "gif")


def test_threads_and_a_users_settings_change_nothing():
    figures = [noted(f"Figure {number}") for number in range(6)]
    alone = [static.render(figure, "svg") for figure in figures]
    own = {"text.usetex": True, "savefig.bbox": "tight", "svg.fonttype": "path"}
    with matplotlib.rc_context(own), ThreadPoolExecutor(3) as pool:
        assert list(pool.map(lambda figure: static.render(figure, "svg"), figures)) == alone
        assert matplotlib.rcParams["text.usetex"]
