import { isNextOnNode } from "../runtime.ts";

const POOL_BYTES = 8192;
/** An id that the host holds on to keeps the string that it was cut from alive, so that string is short. */
const STRING_LENGTH = 1024;

// Asking for randomness, and making a string, cost far more than the digits do. So both are done in bulk.
let pool = /* @__PURE__ */ new Uint8Array();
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

/** Two hex digits for each random byte, as character codes. */
function toDigits({ buffer }: Uint8Array<ArrayBuffer>): Uint8Array<ArrayBuffer> {
  const words = new Int32Array(buffer);
  const codes = new Int32Array(2 * words.length);
  for (let i = 0; i < words.length; i++) {
    codes[2 * i] = fourDigits(words[i]);
    codes[2 * i + 1] = fourDigits(words[i] >> 4);
  }
  return new Uint8Array(codes.buffer);
}

function randomBytes(): Uint8Array<ArrayBuffer> {
  // Next.js wraps the method on the object, and leaves the prototype's alone.
  const { getRandomValues } = isNextOnNode() ? Object.getPrototypeOf(crypto) : crypto;
  return getRandomValues.call(crypto, new Uint8Array(POOL_BYTES));
}

function randomHex(length: number): string {
  if (used + length > digits.length) {
    try {
      if (pool.length === 0) pool = toDigits(randomBytes());
    } catch {
      // A Worker's global scope forbids `getRandomValues`. Only this one id is made without it.
      return String.fromCharCode(...toDigits(new Uint8Array(length / 2).map(() => Math.random() * 256)));
    }
    digits = (decoder ??= new TextDecoder()).decode(pool.subarray(0, STRING_LENGTH));
    pool = pool.subarray(STRING_LENGTH);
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
