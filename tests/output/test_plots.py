import io
import sys

import numpy as np
import pytest
import sympy as sp

import fermidyn as fd
from fermidyn.base.errors import FermidynWarning, InputError

WEB = "ω (n1 + n2 + n3) + λ (a1† a2† a3 + h.c.)"
HOP = "J (a1† a2 + h.c.)"


def legend(axes):
    return [text.get_text() for text in axes.get_legend().get_texts()]


def test_equal_curves_share_a_label():
    figure = fd.evolve(WEB, (0, 0, 1)).plot((0, 20), {"ω": 1, "λ": 0.1})
    [axes] = figure.axes
    assert legend(axes) == ["$n_{1} = n_{2}$", "$n_{3}$"]
    assert figure.get_suptitle() == r"$\lambda = 0.1$,  $\omega = 1$"
    times, density = axes.lines[0].get_data()
    assert (times[0], times[-1]) == (0, 20)
    assert np.allclose(density, 0.04 / 1.04 * np.sin(np.sqrt(1.04) * times / 2) ** 2)


def test_values_side_by_side_with_means_below():
    figure = fd.evolve(HOP, (1, 0)).plot((0, 3), {"J": [1, sp.sqrt(2)]}, means=["a1† a2"])
    assert [axes.get_title() for axes in figure.axes] == ["$J = 1$", r"$J = \sqrt{2}$", "", ""]
    times, imaginary = figure.axes[3].lines[1].get_data()
    assert "Im" in legend(figure.axes[3])[1] and np.allclose(imaginary, -np.sin(np.sqrt(8) * times) / 2)


def test_many_modes_make_a_heat_map():
    hops = " + ".join(f"a{k}† a{k + 1}" for k in range(1, 12))
    axes, colours = fd.evolve(f"{hops} + h.c.", {"a1": 1}).plot([0, 1, 2], {}).axes
    energies, vectors = np.linalg.eigh(np.eye(12, k=1) + np.eye(12, k=-1))
    want = abs(vectors @ (np.exp(-1j * np.outer(energies, [0, 1, 2])) * vectors[0][:, None])) ** 2
    assert not axes.lines and np.allclose(axes.collections[0].get_array(), want)
    assert colours.get_ylabel() == "density"


def test_the_points_follow_the_fastest_frequency():
    run = fd.evolve(HOP, (1, 0))
    assert len(run.plot((0, 100 * sp.pi), {"J": 3}).axes[0].lines[0].get_xdata()) >= 300 * 12
    with pytest.warns(FermidynWarning, match="more than a plot can resolve"):
        run.plot((0, 10**9), {"J": 3})


def test_a_truncation_is_shown():
    figure = fd.evolve(fd.parse("b + b†", bosons="b"), (0,), cutoff=1).plot((0, 3), {})
    assert "Truncated" in figure.get_supxlabel() and "reaches 1." in figure.get_supxlabel()


def test_any_name_can_be_drawn_and_a_notebook_gets_a_picture():
    odd, (a, b) = sp.Symbol(r"$\oops{ %^", real=True), map(fd.fermion, (1, 2))
    figure = fd.evolve(odd * (a.H * b + b.H * a), (1, 0)).plot((0, 1), {odd: 1})
    assert figure._repr_png_().startswith(b"\x89PNG")
    figure.savefig(io.BytesIO(), format="pdf")
    assert figure.canvas.manager is None  # pyplot does not hold it


@pytest.mark.parametrize("times", [3, (1, 1), [], (0, 10**400)])
def test_times_without_a_range_are_refused(times):
    with pytest.raises(InputError, match="two different times"):
        fd.evolve(HOP, (1, 0)).plot(times, {"J": 1})


def test_without_matplotlib_the_message_says_how_to_get_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.figure", None)
    with pytest.raises(InputError, match=r'pip install "\.\[plot\]"'):
        fd.evolve(HOP, (1, 0)).plot((0, 1), {"J": 1})


def test_a_constant_is_shown_between_0_and_1():
    low, high = fd.evolve(HOP, "a1† + a2†").plot((0, 1), {"J": 1}).axes[0].get_ylim()
    assert low < 0 and high > 1
