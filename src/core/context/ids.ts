import { isNextOnNode } from "../runtime.ts";

const POOL_DIGITS = 16_384;
/** An id that the host holds on to keeps the string that it was cut from alive, so that string is short. */
const STRING_LENGTH = 1024;

// Asking for randomness, and making a string or a buffer, cost far more than the digits do. So all are done in bulk.
const pool = /* @__PURE__ */ new Uint8Array(POOL_DIGITS);
let poolUsed = POOL_DIGITS;
let digits = "";
let used = 0;
let decoder: TextDecoder | undefined;

/** The character codes of the hex digits in the low half of four bytes. */
function fourDigits(word: number): number {
  // Adding 6 carries for 10 to 15, which then move on from past `9` to the letters.
  const values = word & 0x0f0f0f0f;
  const isLetter = (values + 0x06060606) >> 4 & 0x01010101;
  return values + 0x30303030 + isLetter * 39;
}

/** Turns the random bytes in the first half of `bytes` into twice as many hex digits, as character codes. */
function spreadToDigits(bytes: Uint8Array): Uint8Array {
  const words = new Int32Array(bytes.buffer);
  // From the end, so that no word is overwritten before it is read.
  for (let i = words.length / 2 - 1; i >= 0; i--) {
    words[2 * i + 1] = fourDigits(words[i] >> 4);
    words[2 * i] = fourDigits(words[i]);
  }
  return bytes;
}

function refillPool(): void {
  // Next.js wraps the method on the object, and leaves the prototype's alone.
  const { getRandomValues } = isNextOnNode() ? Object.getPrototypeOf(crypto) : crypto;
  getRandomValues.call(crypto, pool.subarray(0, POOL_DIGITS / 2));
  spreadToDigits(pool);
  poolUsed = 0;
}

function randomHex(length: number): string {
  if (used + length > digits.length) {
    try {
      if (poolUsed === POOL_DIGITS) refillPool();
    } catch {
      // A Worker's global scope forbids `getRandomValues`. Only this one id is made without it.
      return String.fromCharCode(...spreadToDigits(new Uint8Array(length).map(() => Math.random() * 256)));
    }
    digits = (decoder ??= new TextDecoder()).decode(pool.subarray(poolUsed, poolUsed += STRING_LENGTH));
    used = 0;
  }
  return digits.slice(used, used += length);
}

/**
 * A random trace id: 32 lower-case hex digits.
 *
 * @example
 * ```ts
 * import { generateTraceId } from "@x/agent-telemetry";
 * console.assert(generateTraceId().length === 32);
 * ```
 */
export function generateTraceId(): string {
  return randomHex(32);
}

/**
 * A random span id: 16 lower-case hex digits.
 *
 * @example
 * ```ts
 * import { generateSpanId } from "@x/agent-telemetry";
 * console.assert(generateSpanId().length === 16);
 * ```
 */
export function generateSpanId(): string {
  return randomHex(16);
}

/** Whether both ids may go into a header: lower-case hex of the right length, and not all zeros. */
export function areValidIds(traceId: unknown, spanId: unknown): boolean {
  return typeof traceId === "string" && /^(?!0+$)[\da-f]{32}$/.test(traceId) &&
    typeof spanId === "string" && /^(?!0+$)[\da-f]{16}$/.test(spanId);
}
