// One policy's day, as it stood at any time. An event at exactly that time counts as past.

// How many items of a sorted list lie at or before a time.
function countUpTo(items, time, key = "time") {
  let low = 0;
  let high = items.length;
  while (low < high) {
    const middle = (low + high) >> 1;
    if (items[middle][key] <= time) low = middle + 1;
    else high = middle;
  }
  return low;
}

class Day {
  constructor(side) {
    Object.assign(this, side);
    this.routesOf = content.vehicles.map(() => []);
    for (const route of side.routes) this.routesOf[route.vehicle].push(route);
  }

  // A part of the cost, or a count, by its name in the day's summary.
  totalAt(name, time) {
    const tally = this.tallies[name] ?? [];
    return tally[countUpTo(tally, time) - 1]?.total ?? 0;
  }

  costAt(time) {
    let cost = 0;
    for (const [part, weight] of Object.entries(content.weights)) {
      cost += weight * this.totalAt(part, time);
    }
    return cost;
  }

  // A customer counts as served once the service has begun, which is not before the window opens.
  isServed(row, time) {
    return this.customers[row].reached <= time && content.stops[row].ready <= time;
  }

  lateBy(row) {
    return this.customers[row].reached - content.stops[row].due;
  }

  tripsBegun(k, time) {
    return countUpTo(this.trips[k], time, "departure");
  }

  // The vehicle's latest trip, which may be over.
  tripAt(k, time) {
    return this.trips[k][this.tripsBegun(k, time) - 1];
  }

  // The customers that the vehicle is to visit after its latest trip.
  plannedAt(k, time) {
    const route = this.routesOf[k][countUpTo(this.routesOf[k], time) - 1];
    if (!route) return [];
    const since = this.trips[k].slice(route.trips_begun, this.tripsBegun(k, time));
    return route.stops.filter((row) => !since.some((trip) => trip.destination === row));
  }

  // The name of the customer's mark, or null before they have called.
  stateOf(row, time) {
    const fate = this.customers[row];
    if (fate.called > time) return null;
    if (fate.subcontracted <= time) return "subcontracted";
    if (fate.withdrawn <= time) return "withdrawn";
    if (this.isServed(row, time)) return fate.isLate ? "served-late" : "served";
    return time > content.stops[row].due ? "waiting-late" : "waiting";
  }

  // When the service after a trip begins, should end, and ends.
  serviceAfter(trip) {
    const stop = content.stops[trip.destination];
    const begins = Math.max(trip.arrival, stop.ready);
    return {begins, planned: begins + stop.service, ends: trip.finished ?? begins + stop.service};
  }

  isOverrunning(trip, time) {
    if (!trip?.served || !content.hasOverruns) return false;
    const {planned, ends} = this.serviceAfter(trip);
    return planned <= time && time < ends;
  }

  latenessOf(k, time) {
    let total = 0;
    for (const trip of this.trips[k]) {
      if (trip.served && trip.arrival <= time) {
        total += Math.max(trip.arrival - content.stops[trip.destination].due, 0);
      }
    }
    return total;
  }
}
