interface Cart {
  total: number;
  coupon?: { percent: number };
}

function amountToPay(cart: Cart): number {
  // The fault: not every cart has a coupon.
  return cart.total * (1 - cart.coupon!.percent / 100);
}

document.querySelector("#buy")!.addEventListener("click", () => console.log(amountToPay({ total: 40 })));
