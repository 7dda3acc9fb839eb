import math

from blindtrack.console.chart import LABEL_WIDTH, LogChart


def test_a_value_lies_beside_its_label_and_one_off_the_scale_at_the_edge():
    for arcsec, label in ((10, "10″ ┤"), (1, "1″ ┤"), (math.inf, "100″ ┤"), (0, "0.1″ ┤")):
        chart = LogChart(10, lowest_power=-1, highest_power=2)
        chart.curve([(0.5, arcsec, "")])
        (line,) = (line.plain for line in chart.lines() if line.plain[LABEL_WIDTH:].strip())
        assert line[:LABEL_WIDTH].strip() == label
        assert line[LABEL_WIDTH + 5] != " "
