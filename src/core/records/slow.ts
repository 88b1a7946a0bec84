/** A request that takes longer is slow: the hooks record its route's line, and the reader may raise a finding. */
export const SLOW_MS = 1000;
