import { route } from "@react-router/dev/routes";

export default [route("orders/:id", "routes/order.tsx"), route("api/:name", "routes/api.ts")];
