export function priceOf(item) {
  return item.price.amount; // fault: price
}
