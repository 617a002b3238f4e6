import pytest

import napari_bdm as bdm


@pytest.fixture
def panel(model, qtbot, finish, brownian_first):
    """The settings of the Simulate tab, with eight frames of the preset brownian."""
    from napari_bdm.plugin.simulate.settings import SettingsPanel

    qtbot.addWidget(panel := SettingsPanel(model))
    panel.offer(bdm.load_scenario("brownian").with_values({"acquisition.frames": 8}), "b")
    finish(panel)
    return panel
