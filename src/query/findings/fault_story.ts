export { describeCause as storyOf } from "./describe_cause.ts";
