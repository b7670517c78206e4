// The map. A vehicle moves evenly from its departure to its true arrival.

const MAP_MARGIN = 16;
const REACH = 14; // how many pixels a pointer may be off
const MAP_KEY = [
  ["depot", "depot"],
  ["waiting", "waiting"],
  ["waiting-late", "waiting, late"],
  ["served", "served"],
  ["served-late", "served late"],
  ["subcontracted", "subcontracted"],
  ["driven", "driven", "M1,12H23"],
  ["leg", "driving", "M1,12H23"],
  ["planned", "planned", "M1,12H23"],
  ["ring", "overdue vehicle", circle(12, 12, 8)],
];

function between(from, to, share) {
  return [from[0] + share * (to[0] - from[0]), from[1] + share * (to[1] - from[1])];
}

class RouteMap {
  constructor(box, day) {
    this.box = box;
    this.day = day;
  }

  layOut() {
    this.box.replaceChildren();
    this.points = this.fit(this.box.clientWidth, this.box.clientHeight);
    this.markSize = Math.max(1.8, Math.min(4, 36 / Math.sqrt(this.points.length)));
    const still = shape(this.box, "svg");
    const moving = shape(this.box, "svg", {class: "moving"});
    this.vehicles = content.inUse.map((k) => this.addVehicle(k, still, moving));
    shape(still, "path", {class: "depot", d: MARKS.depot(...this.points[0])});
    this.marks = this.points.map((_, row) => row && shape(still, "path", {"data-customer": row}));
    this.states = this.points.map(() => null);
    this.picked = shape(moving, "path", {class: "picked"});
  }

  fit(width, height) {
    const [across, down] = [0, 1].map((axis) => Math.max(...content.places.map((p) => p[axis]), 1e-4));
    const scale = Math.min((width - 2 * MAP_MARGIN) / across, (height - 2 * MAP_MARGIN) / down);
    const [left, top] = [(width - scale * across) / 2, (height - scale * down) / 2];
    return content.places.map(([x, y]) => [left + scale * x, top + scale * y]);
  }

  addVehicle(k, still, moving) {
    const {colour, label} = content.vehicles[k];
    const vehicle = {k, marker: shape(moving, "g", {"class": "vehicle", "data-vehicle": k})};
    for (const name of ["driven", "planned", "leg"]) {
      vehicle[name] = shape(still, "path", {"class": name, "stroke": colour, "data-vehicle": k});
    }
    const isCrowded = content.inUse.length > 30;
    shape(vehicle.marker, "circle", {class: "ring", r: isCrowded ? 7 : 13});
    shape(vehicle.marker, "circle", {class: "body", r: isCrowded ? 3 : 8, stroke: colour});
    if (!isCrowded) shape(vehicle.marker, "text", {}, label);
    return vehicle;
  }

  // Where a trip begins and ends on the map. One that is given up ends short of its stop.
  ends(k, place) {
    const trip = this.day.trips[k][place];
    const from = trip.back ? this.ends(k, place - 1)[1] : this.points[trip.origin];
    const to = this.points[trip.destination];
    return [from, trip.given_up ? between(from, to, content.turningShare) : to];
  }

  show(time, subject) {
    for (let row = 1; row < this.points.length; row++) {
      const state = this.day.stateOf(row, time);
      if (state === this.states[row]) continue;
      this.states[row] = state;
      this.marks[row].setAttribute("class", state ?? "");
      this.marks[row].setAttribute("d", state ? MARKS[state](...this.points[row], this.markSize) : "");
    }
    for (const vehicle of this.vehicles) this.showVehicle(vehicle, time);
    let point = subject && this.points[subject.customer];
    point ??= this.vehicles.find((vehicle) => vehicle.k === subject?.vehicle)?.point;
    this.picked.setAttribute("d", point ? circle(...point, 17) : "");
  }

  showVehicle(vehicle, time) {
    const k = vehicle.k;
    const begun = this.day.tripsBegun(k, time);
    const trip = this.day.trips[k][begun - 1];
    const isDriving = trip !== undefined && time < trip.arrival;
    const [from, to] = trip ? this.ends(k, begun - 1) : [this.points[0], this.points[0]];
    const share = isDriving ? (time - trip.departure) / (trip.arrival - trip.departure) : 1;
    vehicle.point = between(from, to, share);
    vehicle.marker.setAttribute("transform", `translate(${vehicle.point.map((v) => v.toFixed(1))})`);
    vehicle.marker.classList.toggle("overdue", isDriving && time >= trip.planned_arrival);

    const stage = `${begun} ${isDriving} ${countUpTo(this.day.routesOf[k], time)}`;
    if (stage === vehicle.stage) return;
    vehicle.stage = stage;
    const driven = [this.points[0]];
    for (let place = 0; place < begun - isDriving; place++) driven.push(this.ends(k, place)[1]);
    const stop = this.points[trip?.destination ?? 0];
    const ahead = this.day.plannedAt(k, time);
    vehicle.driven.setAttribute("d", line(driven));
    vehicle.leg.setAttribute("d", isDriving ? line([from, stop]) : "");
    vehicle.planned.setAttribute("d", line([stop, ...[...ahead, 0].map((row) => this.points[row])]));
    vehicle.planned.dataset.stops = ahead.join(" ");
  }

  // The nearest vehicle or stop to a pointer. A vehicle hides the stop that it stands on.
  subjectAt(event) {
    const frame = this.box.getBoundingClientRect();
    const x = event.clientX - frame.left - this.box.clientLeft;
    const y = event.clientY - frame.top - this.box.clientTop;
    let nearest = null;
    let least = REACH;
    const offer = (point, subject, lead) => {
      const distance = Math.hypot(point[0] - x, point[1] - y) - lead;
      if (distance < least) [nearest, least] = [subject, distance];
    };
    for (const vehicle of this.vehicles) offer(vehicle.point, {vehicle: vehicle.k}, 1);
    this.points.forEach((point, row) => {
      if (!row || this.states[row]) offer(point, {customer: row}, 0);
    });
    return nearest;
  }
}
