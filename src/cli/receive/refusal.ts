/** Why a request is turned down. The message goes to the sender, and so never quotes what it sent. */
export class Refusal extends Error {
  readonly status: number;

  constructor(status: number, message: string) {
    super(message);
    this.status = status;
  }
}

/** Decoded, a few bytes become an object of a hundred. No real export of the largest size has this many values. */
export const MAX_VALUES = 2_000_000;

export function tooManyValues(): Refusal {
  return new Refusal(413, `The export holds over ${MAX_VALUES} values. Send smaller batches.`);
}
