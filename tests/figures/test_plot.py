"""`beamstat.plot`, as a notebook uses it."""

import matplotlib as mpl
import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure

import beamstat
from beamstat import StudyError, plot
from report.presenting import AWKWARD

BUDGET = {"channel": {"sigma_deg": [2, 8]}, AWKWARD: {"structure": "repeated", "sigma_deg": 6}}
SWEEP = {"N": 8, "Ny": 4, "K": 2, "Ky": 2, "scan_deg": [0, 40]}
SPEC = {"peak_sidelobe_db": -10.5, "yield": 0.9, "over": ["scan_deg"]}
FUNCTIONS = [plot.pattern, plot.map, plot.sidelobes, plot.budget]


@pytest.fixture(scope="module")
def result():
    sizes = {"simulation": {"trials": 200}, "patterns": {"angles": 65, "map": 33}}
    return beamstat.evaluate({"sweep": SWEEP, "budget": BUDGET, "spec": SPEC, **sizes})


@pytest.fixture
def ax():
    return Figure().add_subplot()


def line(ax, label):
    return next(each for each in ax.lines if each.get_label().startswith(label))


def widths(ax):
    return [bar.get_width() for bar in ax.patches]


def ends(ax):
    """The yield that each bar reaches; it starts from the present one."""
    return [round(bar.get_x() + bar.get_width(), 9) for bar in ax.patches]


@pytest.mark.parametrize("draw", FUNCTIONS)
def test_each_draws_on_its_axes_and_leaves_the_style_alone(result, ax, draw):
    before = dict.copy(mpl.rcParams)
    assert draw(result, ax) is ax
    ax.figure.draw_without_rendering()
    assert ax.has_data()
    assert dict.copy(mpl.rcParams) == before


def test_without_axes_there_is_a_new_figure(result):
    pyplot.switch_backend("agg")
    first, second = plot.pattern(result), plot.pattern(result)
    assert first.figure is not second.figure is pyplot.gcf()
    pyplot.close("all")


def test_the_pattern_is_the_selected_cell_s_with_the_spec_and_the_yield(result, ax):
    selection = {"scan_deg": 40, "channel_sigma_deg": 2}
    plot.pattern(result.data, ax, **selection)
    cell = result.data.sel(selection).squeeze()
    np.testing.assert_allclose(line(ax, "mean").get_ydata(), 10 * np.log10(cell["power_analytic"]))
    np.testing.assert_allclose(np.sin(np.radians(line(ax, "mean").get_xdata())), cell["sin_theta"])
    assert line(ax, "spec").get_ydata()[0] == SPEC["peak_sidelobe_db"]
    assert float(ax.get_title().split(": ")[1].partition("%")[0]) == pytest.approx(
        100 * cell["yield"].item(), abs=0.5
    )


def test_an_open_axis_is_held_at_the_lowest_yield_and_named(result, ax):
    assert plot.pattern(result, ax, scan_deg=0).get_title().startswith("scan = 0°, channel σ = 8°")


def test_theory_alone_simulation_alone_and_selected_data_are_drawn(ax):
    keys = {"N": 8, "Ny": 4, "sigma_deg": [3, 9], "angles": 33, "map": 17}
    theory, simulated = beamstat.predict(**keys), beamstat.simulate(trials=20, **keys)
    for data in (theory, simulated):
        chosen = data.sel(sigma_deg=3)
        assert plot.pattern(chosen, Figure().add_subplot()).get_title() == "σ = 3°"
        assert plot.map(chosen, Figure().add_subplot()).images
    image = plot.map(theory, ax, nominal=True, sigma_deg=9).images[0].get_array()
    assert image[8, 8] == pytest.approx(0, abs=1e-9)
    with pytest.raises(StudyError, match="no error-free map"):
        plot.map(simulated, nominal=True)
    with pytest.raises(StudyError, match="results of simulate"):
        plot.sidelobes(theory)
    with pytest.raises(StudyError, match="no budget"):
        plot.budget(theory)


def test_sidelobes_have_a_curve_for_each_open_cell(result, ax):
    plot.sidelobes(result, ax, channel_sigma_deg=8)
    medians = result.data["peak_sidelobe_db_p50"].sel(channel_sigma_deg=8).squeeze()
    assert [line(ax, f"scan = {scan}°").get_xdata()[3] for scan in (0, 40)] == list(medians)
    assert ax.get_title() == "channel σ = 8°"


def test_the_ranking_is_the_same_from_an_evaluation_a_dataset_and_a_table(result):
    whole, dataset, table = (
        plot.budget(data, Figure().add_subplot(), channel_sigma_deg=8)
        for data in (result, result.data, result.budget)
    )
    assert ends(whole) == ends(dataset)
    assert ends(whole) == pytest.approx([*ends(table), 100 * result.unit_yields["yield"][1]])
    rows = result.budget.query("channel_sigma_deg == 8").set_index("contributor")
    labels = table.get_yticklabels()
    names = [label.get_text().removesuffix(" together") for label in labels]
    assert ends(table)[3:] == pytest.approx(list(100 * rows["yield_without"][names]))
    assert ends(table)[3] > ends(table)[4]
    assert not any(label.get_parse_math() for label in labels)


def test_the_ranking_of_one_beam_starts_from_that_cell_s_yield(ax):
    keys = {"budget": {"a": {"sigma_deg": 15}}, "spec": {"peak_sidelobe_db": -12}, "trials": 100}
    data = beamstat.simulate(N=16, scan_deg=[0, 20], angles=False, **keys)
    halved, removed, present = ends(plot.budget(data, ax, scan_deg=20))
    assert {bar.get_x() for bar in ax.patches} == {present}
    assert 100 * data["yield"].sel(scan_deg=20).item() == present < halved <= removed == 100


def test_without_a_spec_the_ranking_is_of_the_scatter(ax):
    data = beamstat.predict(N=16, budget={"a": {"sigma_deg": 1}, "b": {"sigma_deg": 2}})
    assert widths(plot.budget(data, ax)) == pytest.approx([80, 20], abs=0.1)


@pytest.mark.parametrize(
    ("draw", "selection", "message"),
    [
        (plot.pattern, {"scan": 0}, "no such axis. Did you mean 'scan_deg'"),
        (plot.map, {"scan_deg": 41}, "'41' is not one of its values. Use one of: 0, 40"),
        (plot.sidelobes, {"scan_deg": [0, 40]}, "a list is not one of its values"),
        (plot.budget, {"scan_deg": 0}, "holds for all values of this axis"),
    ],
)
def test_a_wrong_selection_is_refused(result, draw, selection, message):
    with pytest.raises(StudyError, match=message):
        draw(result, **selection)


def test_wrong_data_are_refused(result):
    with pytest.raises(StudyError, match="Choose channel_sigma_deg"):
        plot.budget(result.budget)
    with pytest.raises(StudyError, match="not a budget's table"):
        plot.budget(result.yields)
    with pytest.raises(StudyError, match="DataArray carries no study"):
        plot.pattern(result.data["power_analytic"])
    with pytest.raises(StudyError, match="no patterns"):
        plot.pattern(result.statistics)
