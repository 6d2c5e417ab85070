import { createRequire } from "node:module";

/** Loads a library when it is first needed, so that a configuration which never needs it does not pay its memory. */
export const require: NodeJS.Require = createRequire(import.meta.url);
