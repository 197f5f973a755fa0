"""Several networks in one figure."""

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import sparse

from maxdet.estimate.plotting import plot_network, plot_networks, size_of_panels
from maxdet.runtime.errors import InputError

NAMES = [f"variable {k}" for k in range(12)]


def chains(strength, length):
    """Separate chains of this many variables."""
    links = [-strength if (k + 1) % length else 0.0 for k in range(len(NAMES) - 1)]
    return sparse.csr_array(np.eye(len(NAMES)) + np.diag(links, 1) + np.diag(links, -1))


def test_panels_share_places_colours_widths_and_a_legend():
    precisions = {"$weak": chains(0.1, 3), "strong": chains(0.4, 4), "empty": chains(0.0, 2)}
    figure = plot_networks(precisions, NAMES, Figure(size_of_panels(3)))
    (weak, nodes), (strong, others), (empty, _) = (axes.collections for axes in figure.axes)
    np.testing.assert_array_equal(nodes.get_offsets(), others.get_offsets())
    np.testing.assert_array_equal(nodes.get_facecolors(), others.get_facecolors())
    assert figure.axes[0].get_xlim() == pytest.approx(figure.axes[2].get_xlim(), rel=1e-3)
    assert [len(lines.get_segments()) for lines in (weak, strong, empty)] == [8, 9, 0]
    assert max(weak.get_linewidths()) < min(strong.get_linewidths()) / 2
    assert figure.axes[1].get_title() == "strong\n9 edges among 12 variables"
    assert len(figure.legends) == 1
    assert not any(axes.get_legend() for axes in figure.axes)


def test_networks_without_edges_can_be_drawn():
    figure = plot_networks({1: chains(0.0, 2), 2: chains(0.0, 2)}, None, Figure())
    assert figure.axes[0].get_title() == "1\n0 edges among 12 variables"


@pytest.mark.parametrize("layout", [None, "constrained"])
@pytest.mark.parametrize("inches", [(6.4, 4.8), (12, 6)])
def test_the_legends_of_neighbouring_subplots_stay_apart(layout, inches):
    figure = Figure(inches, layout=layout)
    for axes in figure.subplots(1, 2):
        plot_network(chains(0.3, 2), NAMES, axes)
    figure.draw_without_rendering()
    left, right = (axes.get_legend().get_window_extent() for axes in figure.axes)
    assert not left.overlaps(right)


def test_too_many_panels_are_refused():
    with pytest.raises(InputError, match="1 to 36 networks, not 200"):
        size_of_panels(200)
