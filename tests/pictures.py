"""Reading a picture back, for the tests of the views."""

from itertools import combinations

from matplotlib.text import Text

AWKWARD = ["<b>&amp;</b>", "$\\frac{$ 5$", "_hidden", "a_very_long_name_of_a_feedwater_pump_in_train_B_that_goes_on_01"]


def shown_texts(ax):
    """The texts that are painted, each with its extent in pixels."""
    figure, painted = ax.figure, []
    for text in figure.findobj(Text):
        text.draw = lambda renderer, text=text, draw=text.draw: (painted.append(text), draw(renderer))
    figure.draw_without_rendering()
    return [(t.get_text(), t.get_window_extent()) for t in dict.fromkeys(painted) if t.get_visible() and t.get_text()]


def words(ax):
    return [text.get_text() for text in ax.figure.findobj(Text) if text.get_text()]


def assert_legible(ax):
    """No text covers another or leaves the figure."""
    texts, page = shown_texts(ax), ax.figure.bbox.padded(1)
    assert texts
    for text, extent in texts:
        assert page.count_contains(extent.corners()) == 4, f"{text!r} is cut off"
    for (first, one), (second, other) in combinations([(text, extent.padded(-1.5)) for text, extent in texts], 2):
        assert not one.overlaps(other), f"{first!r} covers {second!r}"
