import { useState } from "react";
import { priceOf, refuse } from "./price.ts";

declare const inline: () => void, legacy: () => void;

function Broken(): never {
  throw new RangeError("cannot render");
}

async function reject(): Promise<void> {
  await Promise.resolve();
  throw new Error("rejected", { cause: new SyntaxError("its cause") });
}

export function App() {
  const [isBroken, setBroken] = useState(false);
  const actions = {
    price: () => priceOf({ name: "hat" }),
    string: () => setTimeout(refuse),
    reject,
    inline,
    legacy,
    render: () => setBroken(true),
    order: () => fetch("/api/orders/7"),
    fail: () => fetch("/api/fail"),
    down: () => fetch("/down"),
  };
  return (
    <main>
      <h1>Shop</h1>
      {Object.entries(actions).map(([id, act]) => <button type="button" key={id} id={id} onClick={act}>{id}</button>)}
      {isBroken && <Broken />}
    </main>
  );
}
