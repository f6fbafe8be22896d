"use strict";

const DAY_S = 86400;
const TIME_STEPS_S = [1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 10800, 21600,
  43200, DAY_S, 2 * DAY_S, 7 * DAY_S, 28 * DAY_S, 112 * DAY_S];

/** Names moments by the clock if the start is known, and otherwise by the time since the start. */
class TimeAxis {
  constructor(clockS, endS) {
    this.offsetS = clockS ?? 0;
    // Without a clock, "00:05" would not say whether it means minutes or seconds.
    this.finestWithoutSecondsS = clockS === null ? 3600 : 60;
    this.showsDays = endS + this.offsetS > DAY_S && (clockS !== null || endS > 2 * DAY_S);
  }

  day(timeS) {
    return `day ${Math.floor((timeS + this.offsetS) / DAY_S) + 1}`;
  }

  hours(timeS, withSeconds) {
    const total = Math.floor(timeS + this.offsetS);
    const seconds = this.showsDays ? total % DAY_S : total;
    const parts = [Math.floor(seconds / 3600), Math.floor(seconds / 60) % 60, seconds % 60];
    return parts.slice(0, withSeconds ? 3 : 2).map((n) => String(n).padStart(2, "0")).join(":");
  }

  name(timeS) {
    return (this.showsDays ? `${this.day(timeS)}, ` : "") + this.hours(timeS, true);
  }

  /** At most `count` round moments between two times, with their labels. */
  ticks(fromS, toS, count) {
    const step = TIME_STEPS_S.find((s) => (toS - fromS) / s <= count) ?? TIME_STEPS_S.at(-1);
    const ticks = [];
    for (let t = Math.ceil((fromS + this.offsetS) / step) * step; t <= toS + this.offsetS; t += step) {
      const timeS = t - this.offsetS;
      const isMidnight = this.showsDays && t % DAY_S === 0;
      ticks.push([timeS, isMidnight ? this.day(timeS) : this.hours(timeS, step < this.finestWithoutSecondsS)]);
    }
    return ticks;
  }
}

/** The index of the first sorted value that is not below `value`. */
function bisect(sorted, value) {
  let [low, high] = [0, sorted.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (sorted[middle] < value) low = middle + 1;
    else high = middle;
  }
  return low;
}
