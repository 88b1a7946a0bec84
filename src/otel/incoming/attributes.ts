/** Reads a span's attributes, which have had other names in older versions of the conventions. */

import { textOf } from "../../core/records/record_fields.ts";
import type { Attrs, TelemetryRecord } from "../../core/records/records.ts";

export interface Attributes {
  /** The value of the first of these attributes that is there. */
  peek(...names: string[]): unknown;
  /** The same as text, or `""`. All of the names then count as read. */
  take(...names: string[]): string;
  takeNumber(...names: string[]): number | undefined;
  /** Those that were not taken, if there are any. */
  rest(): Attrs | undefined;
}

/** Gives the fields that make a span a record of another kind, or `undefined` if the span is not of that sort. */
export type Reading = (span: TelemetryRecord, attributes: Attributes) => Attrs | undefined;

export function attributesOf(attrs: Attrs): Attributes {
  const taken = new Set<string>();

  function peek(...names: string[]): unknown {
    for (const name of names) if (attrs[name] != null && attrs[name] !== "") return attrs[name];
  }

  function take(...names: string[]): string {
    for (const name of names) if (attrs[name] !== undefined) taken.add(name);
    const value = peek(...names);
    return textOf(Array.isArray(value) ? value[0] : value);
  }

  return {
    peek,
    take,
    takeNumber(...names) {
      const number = Number(take(...names) || NaN);
      return Number.isFinite(number) ? number : undefined;
    },
    rest() {
      let rest: Attrs | undefined;
      for (const name of Object.keys(attrs)) if (!taken.has(name)) (rest ??= {})[name] = attrs[name];
      return rest;
    },
  };
}
