"""The style and the pictures that `eon_baselines` shares. Importing this loads Matplotlib."""

from eon_gym.drawing.network import forests_figure, topology_figure
from eon_gym.drawing.style import COLOURS, DARK, GREY, check_picture_path, label, save_figure
