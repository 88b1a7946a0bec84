/** Remembers the finished `,"key":"value"` of short strings, since records repeat their methods, routes and names. */

/** A key with more values than this holds ids or paths, which seldom come again. */
const MAX_VALUES_A_KEY = 64;
const MAX_VALUES = 4096;

/** What the cache keeps on a key. */
export interface CachingKey {
  /** By value. A `Map` would keep alive the whole text that a value was cut from. */
  fields?: Record<string, string | undefined>;
  valueCount: number;
}

export type WriteText<Key> = (key: Key, text: string) => string;

export function cacheFields<Key extends CachingKey>(write: WriteText<Key>): WriteText<Key> {
  /** The key of each remembered value. */
  const holders: Key[] = [];

  function writeAndRemember(key: Key, text: string): string {
    if (holders.length === MAX_VALUES) {
      for (const holder of holders.splice(0)) Object.assign(holder, { fields: undefined, valueCount: 0 });
    }
    const field = write(key, text);
    if (++key.valueCount > MAX_VALUES_A_KEY) {
      key.fields = undefined;
      return field;
    }
    holders.push(key);
    // Joining gives a flat string, where a tree of pieces would be walked again for every line.
    return (key.fields ??= Object.create(null))[text] = [field[0], field.slice(1)].join("");
  }

  return (key, text) => {
    if (key.valueCount > MAX_VALUES_A_KEY) return write(key, text);
    return key.fields?.[text] ?? writeAndRemember(key, text);
  };
}
