"use client";

export default function Home() {
  return <button type="button" onClick={() => fetch("/api/orders/7")}>Show order 7</button>;
}
