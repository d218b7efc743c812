// Sources, pumping stations and towers.

import { line, timeChart } from "./chart.js";
import { $, element, fill, grouped, number, table, withUnit } from "./dom.js";
import { COLOURS } from "./scale.js";

const listed = (pumps) => pumps?.split(", ").map((pump) => element("div.muted", pump));

export async function show(now) {
  const [stations, towers] = await Promise.all(["stations", "towers"].map(now.around));
  const ofHour = (rows) => rows.filter((row) => row.hour === now.hour);
  const figure = (label, column, unit) => [
    withUnit(label, unit),
    (row) => number(row[column]),
    true,
  ];
  const [flow, pressure, length] = ["flow", "pressure", "head"].map(now.unit);
  fill(
    $("#station-rows"),
    table(
      [
        ["Station", (row) => row.station],
        ["Follows", (row) => row.mode],
        figure("Flow", "flow", flow),
        figure("Inlet", "inlet_pressure", pressure),
        figure("Outlet", "outlet_pressure", pressure),
        figure("Electricity", "electricity", "kWh"),
        figure("At best", "optimal_electricity", "kWh"),
        ["Pumps as run", (row) => listed(row.pumps)],
        ["Pumps at best", (row) => listed(row.optimal_pumps)],
      ],
      ofHour(stations),
    ),
  );
  fill(
    $("#tower-rows"),
    table(
      [
        ["Tower", (row) => row.tower],
        figure("Level", "level", length),
        figure("Measured", "measured_level", length),
        figure("Volume", "volume", now.unit("volume")),
        figure("Inflow", "inflow", flow),
        figure("Age", "age", now.unit("age")),
        figure("Chlorine", "chlorine", now.unit("chlorine")),
      ],
      ofHour(towers),
    ),
  );

  const flows = [...grouped(stations, "station")].map(([name, rows]) => line(rows, "flow", name));
  const levels = [...grouped(towers, "tower")].flatMap(([name, rows], index) => {
    const color = COLOURS[index % COLOURS.length];
    const dots = {
      mode: "markers",
      marker: { color, size: 4 },
      showlegend: false,
      legendgroup: `${index}`,
    };
    return [
      line(rows, "level", name, { line: { color }, legendgroup: `${index}` }),
      line(rows, "measured_level", `${name}, measured`, dots),
    ];
  });
  await Promise.all([
    timeChart($("#flows"), flows, { hour: now.hour, unit: flow, showlegend: true }),
    timeChart($("#levels"), levels, { hour: now.hour, unit: length, showlegend: true }),
  ]);
}
