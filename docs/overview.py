"""Draws overview.png, the figure in the README: python docs/overview.py."""

from pathlib import Path

import delaymargin as dm
from delaymargin.reports.figures.canvas import blank_figure, save
from delaymargin.reports.figures.gains import window_around
from delaymargin.reports.figures.margins import draw_margin_map

plant = dm.Plant("exp(-0.3s)/((s-0.2)(s-0.8))")
found = dm.design(plant, delay_margin=0.1, max_sensitivity=3)
polygons = dm.stabilizing_set(plant, found.controller.kp).polygons
figure = blank_figure((10, 3.9))
left, right = figure.subplots(1, 2)
draw_margin_map(left, plant, found.controller, ("ki", "kd"), window_around(polygons))
for polygon in polygons:
    corners = [[float(gain) for gain in vertex] for vertex in polygon.vertices]
    left.fill(*zip(*corners, strict=True), fill=False, linewidth=2)
found.plot(right)
save(figure, Path(__file__).with_suffix(".png"))
