/** Why a request is turned down. The message goes to the sender, and so never quotes what it sent. */
export class Refusal extends Error {
  readonly status: number;

  constructor(status: number, message: string) {
    super(message);
    this.status = status;
  }
}

/** Decoded, two bytes may become a whole record. No real export of the largest size has this many. */
export const MAX_RECORDS = 300_000;

export function tooManyValues(): Refusal {
  return new Refusal(413, "The export holds too many records or values. Send smaller batches.");
}
