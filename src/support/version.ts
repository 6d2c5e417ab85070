import { manifest } from "./require.js";

export const NAME = "system-exporter";
export const VERSION: string = manifest().version;
