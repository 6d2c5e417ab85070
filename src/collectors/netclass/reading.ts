/** A network interface's state and settings. But for the speed, these are the values of its files in sysfs. */
export interface Link {
  name: string;
  index: number;
  operationalState: string | undefined;
  carrierChanges: number;
  mtu: number;
  flags?: number;
  address?: string;
  alias?: string;
  queueLength?: number;
  group?: number;
  mode?: number;
  broadcast?: string;
  addressAssignType?: number;
  nameAssignType?: number;
  deviceId?: number;
  parentIndex?: number;
  type?: number;
  dormant?: number;
  carrier?: number;
  carrierUps?: number;
  carrierDowns?: number;
  bytesPerSecond?: number;
  duplex?: string;
}

export const IFF_UP = 0x1;

const BYTES_PER_MEGABIT = 125_000;
/** "Unknown", as drivers that keep the speed in 16 or in 32 unsigned bits spell -1. */
const UNKNOWN_SPEEDS = [2 ** 16 - 1, 2 ** 32 - 1];

export const bytesPerSecondOf = (megabits: number): number | undefined =>
  megabits >= 0 && !UNKNOWN_SPEEDS.includes(megabits) ? megabits * BYTES_PER_MEGABIT : undefined;
