import { require } from "./require.js";

export const NAME = "system-exporter";
export const VERSION: string = (require("../../package.json") as { version: string }).version;
