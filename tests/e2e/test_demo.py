import pytest

from rig import demo


@pytest.mark.parametrize("scene", demo.SCENES)
def test_each_scene_of_the_demo_ends_as_it_should(scene):
    assert demo.play(demo.SCENES[scene])
