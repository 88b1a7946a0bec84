/** Percentiles in bounded memory, which do not depend on the order of the values. */

/** Past this many values, each is rounded to three significant digits and only counted. */
const MAX_EXACT = 1000;

export interface Distribution {
  count: number;
  /** By value, or past `MAX_EXACT` by bucket. */
  counts: Map<number, number>;
}

/** Wider than the 100 to 1000 that three digits span. */
const BUCKETS_A_DECADE = 1024;
const POWERS_OF_TEN = Array.from({ length: 309 }, (_, exponent) => 10 ** exponent);

/** A value's three digits and its decade as one small integer, which a map finds much faster than a fraction. */
function bucketOf(value: number): number {
  if (value < 0.001) return 0;
  const decade = Math.floor(Math.log10(value));
  const digits = decade < 2 ? value * POWERS_OF_TEN[2 - decade] : value / POWERS_OF_TEN[decade - 2];
  return ((decade + 4) * BUCKETS_A_DECADE + Math.round(digits)) | 0;
}

function valueOf(bucket: number): number {
  const [decade, digits] = [Math.floor(bucket / BUCKETS_A_DECADE) - 4, bucket % BUCKETS_A_DECADE];
  return decade < 2 ? digits / POWERS_OF_TEN[2 - decade] : digits * POWERS_OF_TEN[decade - 2];
}

/** What `percentile` gives for `count` values, from their exact percentile. Rounding keeps the values in order. */
export function reportedPercentile(exact: number, count: number): number {
  return count > MAX_EXACT ? valueOf(bucketOf(exact)) : exact;
}

export function createDistribution(): Distribution {
  return { count: 0, counts: new Map() };
}

export function addValue(distribution: Distribution, value: number, times = 1): void {
  const { counts } = distribution;
  const wasExact = distribution.count <= MAX_EXACT;
  distribution.count += times;
  if (wasExact && distribution.count > MAX_EXACT) {
    const exact = [...counts];
    counts.clear();
    for (const [each, count] of exact) counts.set(bucketOf(each), (counts.get(bucketOf(each)) ?? 0) + count);
  }
  const key = distribution.count > MAX_EXACT ? bucketOf(value) : value;
  counts.set(key, (counts.get(key) ?? 0) + times);
}

/** By nearest rank: the least value that `percent` of the values do not exceed. */
export function percentile({ count, counts }: Distribution, percent: number): number {
  let rank = Math.ceil(count * percent / 100);
  for (const value of Float64Array.from(counts.keys()).sort()) {
    rank -= counts.get(value)!;
    if (rank <= 0) return count > MAX_EXACT ? valueOf(value) : value;
  }
  return 0;
}
