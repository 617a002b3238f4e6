import numpy as np
import pytest
import tifffile
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.path import Path
from PIL import Image
from scipy import stats
from scipy.spatial import KDTree

from napari_bdm import Notice
from napari_bdm.model.world import World
from tests.engine_support import assert_mean, counts, placed, scenario_of, simulate

# A U with a slanted side and a triangular hole.
VERTICES = [[0, 0], [0, 8], [5, 7], [5, 5], [2, 5], [2, 3], [5, 3], [5, 0]]
HOLE = [[0.5, 1], [1.5, 1], [1, 2.5]]
CONCAVE = {"kind": "polygon", "vertices_um": VERTICES, "holes_um": [HOLE]}


def shell(shape):
    """An ellipse or ellipsoid with a nucleus."""
    radius = np.sqrt(sum(axis**2 for axis in np.ix_(*(np.linspace(-1, 1, n) for n in shape))))
    return (radius < 0.95) & (radius > 0.4)


CELLS = {
    "box": (2, {"kind": "box", "low_um": [1, 2], "high_um": [4, 9]}),
    "ellipse": (2, {"kind": "ellipse", "center_um": [3, 5], "radii_um": [2, 4]}),
    "polygon": (2, CONCAVE),
    "mask": (2, {"kind": "mask", "image": shell((20, 30)), "voxel_um": [0.3, 0.2]}),
    "ellipsoid": (3, {"kind": "ellipse", "radii_um": [1.5, 3, 4]}),
    "extruded": (3, {"kind": "extruded", "outline": CONCAVE, "floor_um": 1, "ceiling_um": 3}),
    "mask-3d": (3, {"kind": "mask", "image": shell((9, 20, 30)), "voxel_um": [0.5, 0.3, 0.2]}),
    "flat-mask-in-3d": (3, {"kind": "mask", "image": shell((50, 100))}),
}


def cell_of(name):
    ndim, cell = CELLS[name]
    return World(scenario_of(ndim=ndim, cell=cell)).cell


@pytest.mark.parametrize("name", CELLS)
@given(seed=st.integers(0, 2**32), scale=st.sampled_from([0, 1e-9, 0.1, 1, 30, 1000]))
def test_no_step_leaves_the_cell(name, seed, scale):
    cell, rng = cell_of(name), np.random.default_rng(seed)
    points = rng.uniform(*cell.bounds, (40, len(cell.bounds[0])))
    points = points[cell.contains(points)]
    for _ in range(3):
        points = cell.reflect(points, scale * rng.normal(size=points.shape))
        assert cell.contains(points).all()


@pytest.mark.parametrize("name", CELLS)
def test_a_brownian_population_stays_uniform_up_to_the_walls(name):
    ndim, shape = CELLS[name]
    species = {"a": {"one": {"kind": "brownian", "diffusion_um2_s": 0.1}}}
    run = simulate(frames=7, ndim=ndim, cell=shape, species=species, start=counts(a=10_000))
    cell, last = run.world.cell, run.paths[:, -1]
    uniform = np.random.default_rng(0).uniform(*cell.bounds, (40_000, ndim))
    uniform = uniform[cell.contains(uniform)]
    for ours, expected in [*zip(last.T, uniform.T, strict=True), map(cell.depth, (last, uniform))]:
        assert stats.ks_2samp(ours, expected).pvalue > 1e-4


def test_a_polygon_holds_what_matplotlib_says_it_holds():
    points = np.random.default_rng(0).uniform(-1, 9, (5000, 2))
    expected = Path(VERTICES).contains_points(points) & ~Path(HOLE).contains_points(points)
    assert (cell_of("polygon").contains(points) == expected).all()


@pytest.mark.parametrize(
    ("name", "start", "step", "end"),
    [
        ("box", [2, 3], [7, 0.5], [3, 3.5]),
        ("polygon", [4, 2], [0.5, 3], [4.5, 1]),
        ("ellipse", [3, 5], [0, 5], [3, 8]),
        ("extruded", [2, 4, 2], [1.5, 0.5, 3], [2.5, 4.5, 1]),
    ],
)
def test_a_step_is_mirrored(name, start, step, end):
    assert cell_of(name).reflect(np.array([start], float), np.array([step], float))[
        0
    ] == pytest.approx(end)


def test_an_ellipse_sends_every_ray_from_one_focus_to_the_other():
    angle = np.linspace(0, 2 * np.pi, 50)
    focus = np.array([0, np.sqrt(4**2 - 2**2)])
    rays = 8 * np.c_[np.sin(angle), np.cos(angle)]
    ends = cell_of("ellipse").reflect(np.tile(np.add([3, 5], focus), (50, 1)), rays)
    assert np.allclose(ends, [3, 5] - focus)


@pytest.mark.parametrize("name", ["box", "ellipse", "polygon", "mask"])
def test_depth_is_the_signed_distance_to_the_outline(name):
    cell = cell_of(name)
    points = np.random.default_rng(0).uniform(*cell.bounds, (500, 2))
    wall = [np.linspace(ring[:-1], ring[1:], 2000).reshape(-1, 2) for ring in cell.outline()]
    distance = KDTree(np.concatenate(wall)).query(points)[0]
    expected = np.where(cell.contains(points), distance, -distance)
    assert np.abs(cell.depth(points) - expected).max() < (0.2 if name == "mask" else 0.005)


def test_depth_on_the_axes_of_an_ellipse():
    depth = cell_of("ellipse").depth(np.array([[3, 5], [3, 6.5], [3, 8.5], [3, 12], [4, 5.0]]))
    assert depth == pytest.approx([2, np.sqrt(3.25), 0.5, -3, 1], abs=1e-5)


def thin_wall_mask():
    mask = np.ones((50, 100), bool)
    mask[np.arange(50), 25 + np.arange(50)] = False  # Its pixels only touch at their corners.
    return mask


@pytest.mark.parametrize(
    "cell",
    [
        {"kind": "mask", "image": thin_wall_mask()},
        {
            "kind": "polygon",
            "vertices_um": [[0, 0], [0, 20], [10, 20], [10, 0]],
            "holes_um": [[[-1, 4], [11, 16], [11, 16.001], [-1, 4.001]]],
        },
    ],
)
def test_large_steps_do_not_jump_a_thin_wall(cell):
    species = {"a": {"one": {"kind": "brownian", "diffusion_um2_s": 200}}}
    paths = simulate(cell=cell, species=species, start=placed(a=[[7, 2]] * 500)).paths
    assert -0.3 < (paths[..., 1] - paths[..., 0] - 5).max() <= 0


def test_a_mask_is_placed_by_its_origin_voxel_and_label():
    image = np.array([[0, 7, 3], [0, 0, 0]])
    mask = {"kind": "mask", "image": image, "label": 3, "voxel_um": [2, 1], "origin_um": [10, 20]}
    points = simulate(cell=mask, start=counts(a=2000)).paths[:, 0]
    assert points.min(axis=0) == pytest.approx([9, 21.5], abs=0.02)
    assert points.max(axis=0) == pytest.approx([11, 22.5], abs=0.02)


def test_a_smooth_edge_fades_across_the_border():
    region = {"kind": "box", "low_um": [-9, -9], "high_um": [99, 5], "edge_um": 2}
    inside = World(scenario_of(regions={"left": region})).regions["left"]
    shares = inside(np.array([[5, x] for x in (3.9, 4.5, 5, 5.5, 6.1)]))
    assert shares == pytest.approx([1, 0.84375, 0.5, 0.15625, 0])


def test_a_rim_takes_its_share_of_a_3d_cell():
    world = World(scenario_of(ndim=3, regions={"rim": {"kind": "rim", "width_um": 1}}))
    points = world.cell.sample(np.random.default_rng(0), 20_000)
    assert_mean(world.regions["rim"](points), 1 - 2 * 8 * 18 / (4 * 10 * 20))


def test_drift_against_a_flat_wall_is_exact_in_one_step():
    """The distribution function of reflected Brownian motion with drift has a closed form."""
    motion = {"kind": "directed", "diffusion_um2_s": 0.5, "speed_um_s": 2}
    motion["direction"] = {"kind": "fixed", "vector": [-1, 0]}
    start = placed(a=[[1.5, 10]] * 5000)
    heights = simulate(species={"a": {"one": motion}}, start=start).paths[:, 1, 0]

    def exact(y):
        return stats.norm.cdf(y - 1.5 + 2) - np.exp(-4 * y) * stats.norm.cdf(-y - 1.5 + 2)

    assert stats.kstest(heights, exact).pvalue > 1e-3


@pytest.mark.parametrize("saved_as", ["jpeg", "labels from 1"])
def test_a_mask_whose_background_is_not_all_0_gives_notice(tmp_path, saved_as):
    disc = np.hypot(*np.ogrid[-25:25, -50:50]) < 20
    path = tmp_path / ("cell.jpg" if saved_as == "jpeg" else "cell.png")
    Image.fromarray(np.uint8(255 * disc if saved_as == "jpeg" else 1 + disc)).save(path)
    with pytest.warns(Notice, match="all but 0 count as inside"):
        simulate(cell={"kind": "mask", "image": path}, start=counts(a=1))


def test_black_paint_on_a_clear_layer_and_planes_of_colour_are_masks(tmp_path):
    disc = np.uint8(255 * (np.hypot(*np.ogrid[-25:25, -50:50]) < 20))
    Image.fromarray(np.dstack([0 * disc] * 3 + [disc])).save(tmp_path / "layer.png")
    planes = {"photometric": "rgb", "planarconfig": "separate", "metadata": None}
    tifffile.imwrite(tmp_path / "planes.tif", np.stack([0 * disc, disc, 0 * disc]), **planes)
    for name in ("layer.png", "planes.tif"):
        cell = scenario_of(cell={"kind": "mask", "image": tmp_path / name}).cell
        assert np.array_equal(cell.image.pixels, disc)


def test_a_polygon_of_many_vertices_has_the_depth_of_its_circle():
    angle = np.linspace(0, 2 * np.pi, 2000, endpoint=False)
    ring = np.c_[np.sin(angle), np.cos(angle)]
    shape = {"kind": "polygon", "vertices_um": (4 * ring).tolist(), "holes_um": [ring.tolist()]}
    points = np.random.default_rng(0).uniform(-5, 5, (2000, 2))
    radius = np.hypot(*points.T)
    depth = World(scenario_of(cell=shape)).cell.depth(points)
    assert depth == pytest.approx(np.minimum(4 - radius, radius - 1), abs=1e-5)
