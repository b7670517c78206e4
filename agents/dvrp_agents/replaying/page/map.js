// The map. A vehicle moves as planned. If it is late, it stands just short of its stop.

const MAP_MARGIN = 16;
const REACH = 14; // how many pixels a pointer may be off
const IS_CROWDED = content.inUse.length > 30;
const MAP_KEY = [
  ["depot", "depot"],
  ["waiting", "waiting"],
  ["waiting-late", "waiting, already late"],
  ["served", "served"],
  ["served-late", "served late"],
  ["subcontracted", "subcontracted"],
  ...(content.hasWithdrawals ? [["withdrawn", "withdrawn"]] : []),
  ...(IS_CROWDED ? [] : [["driven", "legs driven", "M1,12H23"]]),
  ["leg", "present leg", "M1,12H23"],
  ["planned", "planned route", "M1,12H23"],
  ["ring", "overdue vehicle", circle(12, 12, 8)],
];

function between(from, to, share) {
  return [from[0] + share * (to[0] - from[0]), from[1] + share * (to[1] - from[1])];
}

// The share of a trip that is drawn as done. It is the same on both sides until the days differ.
function progress(trip, time) {
  const duration = trip.planned_arrival - trip.departure;
  const isLate = trip.given_up || trip.broken || trip.arrival > trip.planned_arrival;
  return Math.min(
    duration ? (time - trip.departure) / duration : 1,
    isLate ? content.shortOfTheStop : 1,
  );
}

class RouteMap {
  constructor(box, day) {
    this.box = box;
    this.day = day;
    box.classList.toggle("crowded", IS_CROWDED);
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
    const [across, down] = [0, 1].map((axis) =>
      Math.max(...content.places.map((p) => p[axis]), 1e-4),
    );
    const scale = Math.min((width - 2 * MAP_MARGIN) / across, (height - 2 * MAP_MARGIN) / down);
    const [left, top] = [(width - scale * across) / 2, (height - scale * down) / 2];
    return content.places.map(([x, y]) => [left + scale * x, top + scale * y]);
  }

  addVehicle(k, still, moving) {
    const {colour, label} = content.vehicles[k];
    const vehicle = {k, marker: shape(moving, "g", {class: "vehicle", "data-vehicle": k})};
    for (const name of ["driven", "planned", "leg"]) {
      vehicle[name] = shape(still, "path", {class: name, stroke: colour, "data-vehicle": k});
    }
    shape(vehicle.marker, "circle", {class: "ring", r: IS_CROWDED ? 7 : 13});
    shape(vehicle.marker, "circle", {class: "body", r: IS_CROWDED ? 3 : 8, stroke: colour});
    if (!IS_CROWDED) shape(vehicle.marker, "text", {}, label);
    return vehicle;
  }

  // Where a trip begins and ends on the map. A trip that is given up ends short of its stop.
  ends(k, place) {
    const trip = this.day.trips[k][place];
    const from = trip.back ? this.ends(k, place - 1)[1] : this.points[trip.origin];
    const to = this.points[trip.destination];
    if (trip.broken) return [from, between(from, to, progress(trip, trip.arrival))];
    return [from, trip.given_up ? between(from, to, content.shortOfTheStop) : to];
  }

  showVehicles(time, subject) {
    for (const vehicle of this.vehicles) {
      const {trip, isDriving, from, to, stop} = this.legAt(vehicle.k, time);
      vehicle.point = isDriving ? between(from, stop, progress(trip, time)) : to;
      const transform = `translate(${vehicle.point.map((value) => value.toFixed(1))})`;
      if (transform !== vehicle.transform) vehicle.marker.setAttribute("transform", transform);
      vehicle.transform = transform;
      const isLate = isDriving ? time >= trip.planned_arrival : this.day.isOverrunning(trip, time);
      vehicle.marker.classList.toggle("overdue", isLate);
      vehicle.marker.classList.toggle("out", !isDriving && trip?.broken === true);
    }
    let point = subject && this.points[subject.customer];
    point ??= this.vehicles.find((vehicle) => vehicle.k === subject?.vehicle)?.point;
    this.picked.setAttribute("d", point ? circle(...point, 17) : "");
  }

  // Mark a vehicle's route, or none.
  follow(k) {
    this.box.classList.toggle("following", k !== null);
    for (const vehicle of this.vehicles) {
      for (const name of ["marker", "driven", "planned", "leg"]) {
        vehicle[name].classList.toggle("followed", vehicle.k === k);
      }
    }
  }

  showStopsAndRoutes(time) {
    for (let row = 1; row < this.points.length; row++) {
      const state = this.day.stateOf(row, time);
      if (state === this.states[row]) continue;
      this.states[row] = state;
      this.marks[row].setAttribute("class", state ?? "");
      this.marks[row].setAttribute(
        "d",
        state ? MARKS[state](...this.points[row], this.markSize) : "",
      );
    }
    for (const vehicle of this.vehicles) this.showRoute(vehicle, time);
  }

  showRoute(vehicle, time) {
    const k = vehicle.k;
    const {begun, isDriving, from, stop} = this.legAt(k, time);
    const stage = `${begun} ${isDriving} ${countUpTo(this.day.routesOf[k], time)}`;
    if (stage === vehicle.stage) return;
    vehicle.stage = stage;
    const driven = [this.points[0]];
    const finished = isDriving ? begun - 1 : begun;
    for (let place = 0; place < finished; place++) driven.push(this.ends(k, place)[1]);
    const ahead = this.day.plannedAt(k, time);
    vehicle.driven.setAttribute("d", line(driven));
    vehicle.leg.setAttribute("d", isDriving ? line([from, stop]) : "");
    const isOut = !isDriving && this.day.tripAt(k, time)?.broken;
    const stops = IS_CROWDED || isOut ? ahead : [...ahead, 0]; // many return legs would hide the routes
    vehicle.planned.setAttribute("d", line([stop, ...stops.map((row) => this.points[row])]));
    vehicle.planned.dataset.stops = ahead.join(" ");
  }

  // The vehicle's latest trip. Before its first, all the points are the depot.
  legAt(k, time) {
    const begun = this.day.tripsBegun(k, time);
    const trip = this.day.trips[k][begun - 1];
    const stop = this.points[trip?.destination ?? 0];
    const [from, to] = trip ? this.ends(k, begun - 1) : [stop, stop];
    return {begun, trip, isDriving: trip !== undefined && time < trip.arrival, from, to, stop};
  }

  // The nearest vehicle or stop to a pointer. A vehicle hides the stop that it stands on.
  targetAt(event) {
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
    return {subject: nearest};
  }
}
