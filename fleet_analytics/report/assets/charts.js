/* Turns the chart descriptions written by charts.py into ECharts options. */
const chartOptions = (() => {
  "use strict";
  const [INK, SOFT, RULE, ALARM] = ["#14222e", "#52616e", "#e6ebef", "#b3261e"];
  // Told apart with any colour vision, and by their dashes without it.
  const COLOURS = ["#0b5a8e", "#d55e00", "#00876a", "#8f4f9f"];
  const DASHES = ["solid", [6, 3], [2, 2], [8, 3, 2, 3]];
  const DAY_MS = 86400000;
  const periodTimes = JSON.parse(document.getElementById("chart-times").textContent);

  const text = { color: SOFT, fontSize: 11 };
  const short = (value) => Number(value.toPrecision(4)).toLocaleString("en-GB", { maximumFractionDigits: 8 });
  const valueAxis = (name, extra) => ({
    type: "value", name, nameTextStyle: { ...text, align: "left" }, nameGap: 10, splitNumber: 4,
    axisLabel: { ...text, formatter: short, hideOverlap: true }, axisLine: { show: false },
    axisTick: { show: false }, splitLine: { lineStyle: { color: RULE } }, ...extra,
  });
  const frame = (names, extra) => ({
    animation: false, useUTC: true, color: COLOURS, textStyle: { fontFamily: "Arial, sans-serif" },
    grid: { left: 44, right: 12, top: 26, bottom: names.length > 3 ? 62 : names.length > 1 ? 46 : 24 },
    legend: {
      show: names.length > 1, data: names, bottom: 4, padding: 0, itemGap: 8, itemWidth: 20,
      itemHeight: 8, textStyle: { ...text, width: 125, overflow: "truncate" },
    },
    ...extra,
  });
  const line = (data, lineStyle, extra) => ({
    type: "line", data, symbol: "none", silent: true, lineStyle, color: lineStyle.color, ...extra,
  });
  const dots = (name, data, color, symbol, symbolSize, opacity) => ({
    type: "scatter", name, data, symbol, symbolSize, itemStyle: { color, opacity },
  });

  /* A line breaks where its data pauses for much longer than usual; a lone value gets a dot. */
  function pointsOf(values, times) {
    const known = values.flatMap((value, bin) => (value === null ? [] : [bin]));
    const steps = known.slice(1).map((bin, i) => bin - known[i]).sort((a, b) => a - b);
    const reach = Math.max(4 * (steps[steps.length >> 1] || 1), values.length / 25);
    return known.flatMap((bin, i) => {
      const [starts, ends] = [!(bin - known[i - 1] <= reach), !(known[i + 1] - bin <= reach)];
      const value = [times[bin], values[bin]];
      const point = starts && ends ? { value, symbol: "circle", symbolSize: 4 } : value;
      return ends ? [point, [times[bin] + 1, null]] : [point];
    });
  }

  function guides(spec) {
    const levels = Object.entries(spec.limits || {}).map(([name, yAxis]) => ({
      yAxis, label: { formatter: name, position: name === "Alarm" ? "insideStartBottom" : "insideStartTop" },
      lineStyle: { color: name === "Alarm" ? ALARM : "#c98500" },
    }));
    const onset = spec.onset ? [{ xAxis: spec.onset, label: { formatter: "Onset", distance: 4, align: "right" } }] : [];
    return {
      silent: true, symbol: "none", label: text, lineStyle: { color: SOFT, type: [3, 3] },
      data: [...levels, ...onset],
    };
  }

  function forecastLines({ forecast, limits }) {
    if (!forecast) return [];
    const [early, likely, late] = forecast.alarm.map((time) => [time, limits.Alarm]);
    const quiet = { tooltip: { show: false } };
    return [
      line([forecast.from, likely], { color: INK, width: 1.5, type: [4, 3] }, quiet),
      line([early, late], { color: ALARM, width: 6, opacity: 0.55 }, quiet),
    ];
  }

  function time(spec) {
    const times = spec.times ?? periodTimes;
    const end = Math.max(times.at(-1), spec.forecast?.alarm[2] ?? 0);
    const days = (end - times[0]) / DAY_MS;
    const date = "{d} {MMM}";
    const month = days > 150 ? "{MMM}" : date;
    const labels = { year: days > 150 ? "{yyyy}" : date, month, day: date, hour: "{HH}:{mm}" };
    const series = spec.series.map(({ name, values }, i) =>
      line(pointsOf(values, times), { color: COLOURS[i], width: 1.6, type: DASHES[i] }, {
        name, markLine: i ? undefined : guides(spec),
      }));
    // Unseen points stretch the axis, and leave its round ticks to ECharts.
    const reach = (spec.reach ?? []).map((level) =>
      line([[times[0], level]], { opacity: 0 }, { tooltip: { show: false } }));
    return frame(spec.series.map(({ name }) => name), {
      tooltip: {
        trigger: "axis", confine: true, textStyle: { fontSize: 12 },
        valueFormatter: (value) => (value == null ? "no data" : `${short(value)} ${spec.unit}`),
      },
      xAxis: {
        type: "time", min: times[0], max: end, splitNumber: 4, minInterval: days > 3 ? DAY_MS : 0,
        axisLabel: { ...text, formatter: labels, hideOverlap: true },
        axisLine: { onZero: false, lineStyle: { color: "#aab5be" } },
      },
      yAxis: valueAxis(spec.unit, { scale: !spec.reach, splitNumber: 5 }),
      series: [...series, ...forecastLines(spec), ...reach],
    });
  }

  function curve(spec) {
    const series = [
      dots("Normal", spec.normal, "#5b93c7", "circle", 4, 0.6),
      dots("Short or stopped", spec.faulty, "#d55e00", "triangle", 5, 0.75),
      line(spec.expected, { color: INK, width: 1.6 }, { name: "Expected", z: 5 }),
    ].filter(({ data }) => data.length);
    return frame(series.map(({ name }) => name), {
      grid: { left: 44, right: 12, top: 26, bottom: 56 },
      xAxis: valueAxis(`${spec.flow} speed, m/s`, { nameLocation: "middle", nameGap: 22, nameTextStyle: text }),
      yAxis: valueAxis("kW", { min: ({ min, max }) => (min > -0.05 * max ? 0 : null) }),
      series,
    });
  }

  /* Drawn on square Cartesian axes, which can carry the phase axes and their opposites. */
  function polar(spec, width, height) {
    const largest = Math.max(spec.reach, ...[...spec.earlier, ...spec.latest].map((p) => Math.hypot(...p)));
    const decade = 10 ** Math.floor(Math.log10(largest));
    const radius = decade * [1.5, 2, 3, 4, 5, 6, 8, 10].find((step) => step * decade >= largest);
    const at = (r, degrees) => [Math.cos, Math.sin].map((f) => r * f((degrees * Math.PI) / 180));
    const label = (value, formatter, style) => ({
      value, label: { show: true, position: "inside", formatter, ...text, opacity: 1, ...style },
    });
    const rings = [radius / 2, radius].map((r) =>
      line(Array.from({ length: 61 }, (_, i) => at(r, 6 * i)), { color: "#cfd7de", width: 1 }));
    const phases = ["A", "B", "C"];
    const spokes = phases.flatMap((_, i) => [
      line([[0, 0], at(radius, 120 * i)], { color: SOFT, width: 1.2 }),
      line([[0, 0], at(radius, 120 * i + 180)], { color: SOFT, width: 1, type: [1, 3] }),
    ]);
    const labels = [
      ...phases.flatMap((phase, i) => [
        label(at(1.13 * radius, 120 * i), phase, { color: INK, fontWeight: "bold" }),
        label(at((i ? 1.17 : 1.08) * radius, 120 * i + 180), `bad ${phase}`, { align: i ? "left" : "right" }),
      ]),
      ...[radius / 2, radius].map((r) => label(at(r, 90), short(r), { fontSize: 10, backgroundColor: "#fff" })),
    ];
    const side = height - 18;
    const axis = { type: "value", show: false, min: -1.2 * radius, max: 1.2 * radius };
    return frame(["Earlier", "Latest"], {
      grid: { left: (width - side) / 2, top: 0, width: side, height: side, outerBoundsMode: "none" },
      xAxis: axis, yAxis: axis,
      series: [
        ...rings, ...spokes, { ...dots("", labels, "transparent", "circle", 1, 1), silent: true },
        dots("Earlier", spec.earlier, "#5b93c7", "circle", 4, 0.6),
        dots("Latest", spec.latest, "#d55e00", "diamond", 7, 0.9),
      ],
    });
  }

  return (spec, width, height) => ({ time, curve, polar })[spec.kind](spec, width, height);
})();
