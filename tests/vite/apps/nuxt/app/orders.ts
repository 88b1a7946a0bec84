interface Order {
  total: number;
}

const orders: Record<string, Order> = { "1": { total: 5 } };

export function totalOf(id: string): number {
  console.warn("looking up an order");
  return orders[id].total;
}
