"use client";
import { useEffect, useState } from "react";

function applyCoupon(coupon) {
  return coupon.code.trim(); // fault: coupon
}

export function Buttons() {
  const [isReady, setReady] = useState(false);
  useEffect(() => setReady(true), []);
  return isReady && (
    <p>
      <button
        type="button"
        onClick={() => fetch("/api/orders/7?token=hunter2")}
      >
        Order
      </button>
      <button type="button" onClick={() => applyCoupon({})}>Coupon</button>
    </p>
  );
}
