"""The axes and shapes of each chart."""

from dataclasses import dataclass

from primehunt.results.report import CampaignReport, Curve, SurvivorCurves
from primehunt.results.throughput import Stretch
from primehunt.web.axes import Chart, linear_axis, logarithmic_axis, short_number

_TIME_UNITS = (("days", 86400), ("hours", 3600), ("minutes", 60))
_POINTS_A_DOT = 6


@dataclass(frozen=True, slots=True)
class Throughput:
    """The `stretches` are in the chart's units."""

    chart: Chart
    stretches: list[Stretch]
    outline: Curve
    time_unit: str
    rate_unit: str


def finds_chart(report: CampaignReport) -> Chart:
    highest = max(y for _, y in report.found + report.most + report.expected)
    return Chart(
        linear_axis(report.status.tested, least_step=1), linear_axis(highest, padded=True, least_step=1)
    )


def survivors_chart(curves: SurvivorCurves) -> Chart:
    depths, counts = zip(*curves.counted, *curves.expected, strict=True)
    return Chart(
        logarithmic_axis(
            min(depths), max(depths), lambda depth: f"{depth:.0e}".replace("+0", "").replace("+", "")
        ),
        logarithmic_axis(min(counts), max(counts), short_number),
    )


def dots(curve: Curve) -> Curve:
    """A few points and the last. A sound count lies on its estimate, where a second line would be hidden."""
    return curve[::-_POINTS_A_DOT]


def throughput_chart(stretches: list[Stretch]) -> Throughput:
    end, fastest = stretches[-1].end, max(stretch.rate for stretch in stretches)
    time_unit, length = next((unit for unit in _TIME_UNITS if end >= 3 * unit[1]), ("seconds", 1))
    rate_unit, per = ("an hour", 3600) if 0 < fastest < 1 else ("a second", 1)
    scaled = [Stretch(s.activity, s.start / length, s.end / length, s.rate * per) for s in stretches]
    tops = [(x, stretch.rate) for stretch in scaled for x in (stretch.start, stretch.end)]
    chart = Chart(linear_axis(end / length), linear_axis(fastest * per, padded=True))
    return Throughput(chart, scaled, [(tops[0][0], 0), *tops, (tops[-1][0], 0)], time_unit, rate_unit)
