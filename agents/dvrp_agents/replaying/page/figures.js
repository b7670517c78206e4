// A policy's figures: the cost with its parts, the counts, and the customers who were reached late.

class Figures {
  constructor(costList, countList, day) {
    this.cells = [];
    const rows = day.customers.map((_, row) => row).slice(1);
    const served = (time) => rows.filter((row) => day.isServed(row, time));
    const late = (time) => served(time).filter((row) => day.customers[row].isLate);

    this.add(costList, "final cost", () => amount(day.costAt(content.end)));
    this.add(costList, "cost so far", (time) => amount(day.costAt(time)));
    this.add(countList, "served", (time) => `${served(time).length} of ${rows.length}`);
    this.add(countList, "served late", (time) => late(time).length);
    for (const name of Object.keys(day.tallies)) {
      const weight = content.weights[name];
      if (weight === undefined) {
        this.add(countList, name, (time) => day.totalAt(name, time));
      } else {
        const factor = weight === 1 ? "" : `${weight} \u00d7 `;
        this.add(costList, name.replace("_", " "), (t) => factor + amount(day.totalAt(name, t)));
      }
    }
    for (const [name, total] of Object.entries(day.allDay)) {
      this.add(countList, `${name}, all day`, () => Number(total.toFixed(2)));
    }
  }

  add(list, title, valueAt) {
    const cell = element("dd");
    list.append(element("div", element("dt", title), cell));
    this.cells.push({cell, valueAt});
  }

  show(time) {
    for (const {cell, valueAt} of this.cells) setText(cell, String(valueAt(time)));
  }
}

// The worst comes first. Each is a button that goes to the moment when they were reached.
function listTheLatest(list, day, choose) {
  const rows = [...day.customers.keys()].filter((row) => day.customers[row].isLate);
  rows.sort((one, other) => day.lateBy(other) - day.lateBy(one));
  for (const row of rows) {
    const text = `${capitalised(stopName(row))}, ${span(day.lateBy(row))} late`;
    list.append(element("li", buttonFor(() => choose(row), text)));
  }
  if (!rows.length) list.append(element("li", "Nobody is reached late."));
}
