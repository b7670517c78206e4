// Formats times, amounts and names in the same way as story.py.

function amount(number) {
  return number.toFixed(content.decimals);
}

function timeOfDay(time) {
  const minutes = ((Math.round(time * content.minutesInUnit) % 1440) + 1440) % 1440;
  return `${Math.floor(minutes / 60)}:${String(minutes % 60).padStart(2, "0")}`;
}

function moment(time) {
  if (!content.hasClock) return amount(time);
  const minutes = Math.round(time * content.minutesInUnit);
  if (minutes - content.start * content.minutesInUnit < 1440) return timeOfDay(time);
  return `${timeOfDay(time)} on day ${Math.floor(minutes / 1440) + 1}`;
}

function span(duration) {
  if (content.minutesInUnit === null) return amount(duration);
  return `${(duration * content.minutesInUnit).toFixed(1)} min`;
}

function stopName(row) {
  return row ? `customer ${content.stops[row].id}` : "the depot";
}

function capitalised(sentence) {
  return sentence[0].toUpperCase() + sentence.slice(1);
}

// A subject is {customer: row} or {vehicle: number}.
function describe(day, subject, time) {
  if ("vehicle" in subject) return describeVehicle(day, subject.vehicle, time);
  return describeStop(day, subject.customer, time);
}

function describeStop(day, row, time) {
  const stop = content.stops[row];
  const fate = day.customers[row];
  const window = `from ${moment(stop.ready)} to ${moment(stop.due)}`;
  if (!row) return `The depot, ${stop.id}, is open ${window}.`;
  const sentences = [`Customer ${stop.id} has a window ${window}.`];
  if (stop.priority !== 1) sentences.push(`Their priority is ${stop.priority}.`);
  if (stop.skills.length) sentences.push(`They need ${stop.skills.join(" and ")}.`);
  if ("called" in fate) {
    sentences.push(
      `They ${fate.called <= time ? "called" : "will call"} at ${moment(fate.called)}.`,
    );
  }
  for (const change of day.changes) {
    if (change.customer !== row || change.kind === "subcontract") continue;
    const isPast = change.time <= time;
    const at = moment(change.time);
    if (change.kind === "cancel") {
      sentences.push(`That ${isPast ? "was" : "will be"} cancelled at ${at}.`);
    } else {
      const taker = content.vehicles[change.other_vehicle].name;
      sentences.push(`They ${isPast ? "were" : "will be"} reassigned to ${taker} at ${at}.`);
    }
  }
  if ("subcontracted" in fate) {
    const verb = fate.subcontracted <= time ? "went" : "will go";
    sentences.push(`They ${verb} to another firm at ${moment(fate.subcontracted)}.`);
  } else if ("withdrawn" in fate) {
    const verb = fate.withdrawn <= time ? "withdrew" : "will withdraw";
    sentences.push(`They ${verb} at ${moment(fate.withdrawn)}.`);
  } else {
    const vehicle = capitalised(content.vehicles[fate.by].name);
    const verb = fate.reached <= time ? "reached" : "will reach";
    const punctuality = fate.isLate ? `${span(day.lateBy(row))} late` : "on time";
    sentences.push(`${vehicle} ${verb} them at ${moment(fate.reached)}, ${punctuality}.`);
    if (fate.reached < stop.ready) {
      const begins = stop.ready <= time ? "began" : "will begin";
      sentences.push(`The service ${begins} with the window, at ${moment(stop.ready)}.`);
    }
  }
  return sentences.join(" ");
}

function describeVehicle(day, k, time) {
  const name = capitalised(content.vehicles[k].name);
  const trip = day.tripAt(k, time);
  if (!trip) return `${name} is at the depot, and has not set out.`;
  const place = stopName(trip.destination);
  const planned = moment(trip.planned_arrival);
  const isOver = trip.arrival <= time;
  if (trip.broken && isOver) {
    return `${name} broke down on its way to ${place}. The office learned it at ${moment(trip.arrival)}.`;
  }
  const sentences = [
    `${name} is ${isOver ? "at" : trip.back ? "driving back to" : "driving to"} ${place}.`,
    `It set out at ${moment(trip.departure)}, and was planned to arrive at ${planned}.`,
  ];
  const delay = trip.arrival - trip.planned_arrival;
  if (trip.given_up) {
    sentences.push(`It will turn back at ${moment(trip.arrival)}.`);
  } else if (trip.broken) {
    sentences.push(`It will be found to have broken down at ${moment(trip.arrival)}.`);
  } else {
    const punctuality = delay > 0 ? `${span(delay)} later than planned` : "as planned";
    sentences.push(
      `It ${isOver ? "arrived" : "will arrive"} at ${moment(trip.arrival)}, ${punctuality}.`,
    );
  }
  const {ready} = content.stops[trip.destination];
  if (trip.served && day.customers[trip.destination].isLate) {
    sentences.push(`That is ${span(day.lateBy(trip.destination))} after the window closes.`);
  } else if (trip.served && isOver && time < ready) {
    sentences.push(`It waits for the window to open at ${moment(ready)}.`);
  }
  if (isOver && trip.finished !== null) {
    const {planned: plannedEnd, ends} = day.serviceAfter(trip);
    const verb = ends <= time ? "ended" : "will end";
    sentences.push(`The service was planned until ${moment(plannedEnd)}, and ${verb} at ${moment(ends)}.`);
  }
  sentences.push(`Its lateness at customers so far is ${span(day.latenessOf(k, time))}.`);
  return sentences.join(" ");
}
