// @ts-check
/** Numbers and moments, in the reader's own language and time zone. Durations come worded from the server. */

/**
 * @param {number} count
 * @param {string} noun
 */
export function counted(count, noun) {
  return `${count.toLocaleString()} ${noun}${count === 1 ? "" : "s"}`;
}

/**
 * With its day, unless that is today.
 * @param {string | number} moment
 * @param {boolean} [isExact] Whether to show milliseconds.
 */
export function clockTime(moment, isExact = false) {
  const date = new Date(moment);
  const isToday = date.toDateString() === new Date().toDateString();
  const day = isToday ? "" : `${date.toLocaleDateString([], { month: "short", day: "numeric" })} `;
  const time = date.toLocaleTimeString([], {
    hourCycle: "h23",
    hour: "2-digit",
    minute: "2-digit",
    second: "2-digit",
    fractionalSecondDigits: isExact ? 3 : undefined,
  });
  return day + time;
}

/**
 * A position in a recording, such as `1:07.5`.
 * @param {number} ms
 */
export function playTime(ms) {
  const tenths = Math.floor(Math.max(ms, 0) / 100);
  return `${Math.floor(tenths / 600)}:${(tenths % 600 / 10).toFixed(1).padStart(4, "0")}`;
}
