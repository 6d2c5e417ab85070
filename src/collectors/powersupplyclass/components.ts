import { signedOf } from "../../host/device-files.js";
import type { Condition, HardwareState } from "../hardware.js";
import type { Supply } from "./linux.js";

export interface PowerSource extends Condition {
  /** Of a battery, from 0 to 1. */
  readonly charge?: number | undefined;
  readonly chemistry?: string | undefined;
  readonly model?: string | undefined;
  readonly vendor?: string | undefined;
}

export const OTEL_FILES: readonly string[] =
  `type scope present online status health capacity energy_now energy_full charge_now charge_full technology
   model_name manufacturer`.split(/\s+/);

const FAILED = ["Dead", "Overheat", "Over voltage", "Over current", "Unspecified failure", "Blown fuse"];
const HEALTHY = ["Good", "Unknown", "Warm", "Cool"];

/** Those of the host itself. A mouse's battery is none, nor is an empty bay or a USB port with nothing in it. */
export function powerSourcesOf(supplies: readonly Supply[]): PowerSource[] {
  return supplies.flatMap(({ name, texts }): PowerSource[] => {
    const type = texts.get("type");
    const isThere = (texts.get("present") ?? "1") === "1" && !["Device", ""].includes(texts.get("scope") ?? "System");
    if (!type || !isThere) return [];
    if (type !== "Battery" && type !== "UPS") {
      const online = signedOf(texts.get("online"));
      const offline = online === 0 && type === "Mains" ? "failed" : undefined;
      return [{ id: name, name, type: "power_supply", state: online > 0 ? stateOf(texts, "ok") : offline }];
    }
    const status = texts.get("status");
    const activity = status === "Charging" ? "charging" : status === "Discharging" ? "discharging" : "ok";
    const [chemistry, model, vendor] = ["technology", "model_name", "manufacturer"].map((file) =>
      texts.get(file) === "Unknown" ? undefined : texts.get(file) || undefined,
    );
    const state = stateOf(texts, status ? activity : undefined);
    return [{ id: name, name, type: "battery", state, charge: chargeOf(texts), chemistry, model, vendor }];
  });
}

function stateOf(texts: Supply["texts"], whenHealthy: HardwareState | undefined): HardwareState | undefined {
  const health = texts.get("health") ?? "Good";
  if (HEALTHY.includes(health)) return whenHealthy;
  if (health === "") return undefined;
  return FAILED.includes(health) ? "failed" : "degraded";
}

function chargeOf(texts: Supply["texts"]): number | undefined {
  const quantity = texts.has("energy_now") ? "energy" : "charge";
  const [now, full] = texts.has("capacity")
    ? [signedOf(texts.get("capacity")), 100]
    : [signedOf(texts.get(`${quantity}_now`)), signedOf(texts.get(`${quantity}_full`))];
  // A full battery may hold a little more than it did when it was last measured.
  return now >= 0 && full > 0 ? Math.min(1, now / full) : undefined;
}
