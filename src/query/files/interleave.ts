import type { TelemetryRecord } from "../../core/records/records.ts";
import { endOf } from "../record_fields.ts";
import type { Input } from "./inputs.ts";
import { splitBackup } from "./list_files.ts";

type Batches = AsyncGenerator<TelemetryRecord[], void>;

/** Each log that is being read holds a batch, so more than this many are read one after the other. */
const MAX_LOGS_AT_ONCE = 32;

/**
 * Reads several logs side by side, roughly in order of time, so that the parts of a trace that different services
 * wrote come close together. `read` gives no empty batch.
 */
export async function* interleave(inputs: Input[], read: (input: Input) => Batches): Batches {
  async function* inTurn(files: Input[]): Batches {
    for (const file of files) yield* read(file);
  }

  const logs = new Map<string, Input[]>();
  for (const input of inputs) {
    const [log] = splitBackup(input.name);
    if (!logs.get(log)?.push(input)) logs.set(log, [input]);
  }
  if (logs.size === 1 || logs.size > MAX_LOGS_AT_ONCE) return yield* inTurn(inputs);

  const heads: { rest: Batches; batch: TelemetryRecord[]; time: number }[] = [];
  async function advance(rest: Batches): Promise<void> {
    const { value: batch } = await rest.next();
    if (batch) heads.push({ rest, batch, time: endOf(batch[0]) });
  }
  for (const files of logs.values()) await advance(inTurn(files));
  while (heads.length > 0) {
    const { rest, batch } = heads.sort((a, b) => a.time - b.time).shift()!;
    yield batch;
    await advance(rest);
  }
}
