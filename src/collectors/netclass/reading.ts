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
