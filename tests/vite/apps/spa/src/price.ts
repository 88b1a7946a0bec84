export interface Item {
  name: string;
  price?: { amount: number };
}

// The types above and this comment are gone from the code that runs.
export function priceOf(item: Item): number {
  return item.price!.amount;
}

export function refuse(): never {
  throw "a thrown string";
}
