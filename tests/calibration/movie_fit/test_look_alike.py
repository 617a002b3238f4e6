"""The fitted parameters mean in the scenario what their names say."""

import numpy as np

import napari_bdm as bdm
from napari_bdm.calibration.movie_fit.look_alike import LookAlikeModel
from napari_bdm.calibration.movie_fit.parameters import parameters_of
from napari_bdm.calibration.movie_fit.survey import survey
from napari_bdm.model.acquisition import Acquisition
from tests.calibration.movie_fit.test_survey import MOVIE, SHAPE, excerpt_of
from tests.engine_support import assert_mean


def test_the_dark_share_is_of_spots_that_are_off_and_the_count_of_those_that_are_on():
    excerpt = excerpt_of(MOVIE)[0]
    seen = survey(excerpt, 1.0, "the movie")
    parameters = parameters_of(seen, seen.spots, excerpt.span, set())
    values = {name: 0.0 if one.optional else one.guess for name, one in parameters.items()}
    values |= {"dark_share": 0.2, "count": np.log(800)}
    acquisition = Acquisition(frames=SHAPE[0], shape=SHAPE[1:], interval_s=0.05, pixel_um=0.2)
    model = LookAlikeModel(seen, excerpt, acquisition, (slice(None),) * 3, None, None)
    tracks = bdm.simulate(bdm.Scenario.from_data(model.scenario_data(values))).tracks
    is_dark = (tracks.photons == 0).groupby(tracks.track_id).mean()
    assert len(is_dark) == 1000
    assert_mean(is_dark.to_numpy(), 0.2)
