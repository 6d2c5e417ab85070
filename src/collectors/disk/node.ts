import { source } from "../../host/source.js";
import type { Entry } from "../../metrics/entry.js";
import { over, perDevice } from "../../metrics/node.js";
import { diskIdentitiesReader } from "./identities.js";
import type { DiskIdentity } from "./reading.js";
import { traffic } from "./sources.js";

function counters(): Entry[] {
  const metric = perDevice(traffic);
  return [
    metric("node_disk_reads_completed_total", "Reads that have completed.", (disk) => disk.reads),
    metric("node_disk_reads_merged_total", "Reads that were joined to an adjacent one.", (disk) => disk.mergedReads),
    metric("node_disk_read_bytes_total", "Bytes read.", (disk) => disk.readBytes),
    metric("node_disk_read_time_seconds_total", "Sum of the times that reads took.", (disk) => disk.readSeconds),
    metric("node_disk_writes_completed_total", "Writes that have completed.", (disk) => disk.writes),
    metric("node_disk_writes_merged_total", "Writes that were joined to an adjacent one.", (disk) => disk.mergedWrites),
    metric("node_disk_written_bytes_total", "Bytes written.", (disk) => disk.writtenBytes),
    metric("node_disk_write_time_seconds_total", "Sum of the times that writes took.", (disk) => disk.writeSeconds),
    metric("node_disk_io_now", "Operations in flight.", (disk) => disk.pending),
    metric("node_disk_io_time_seconds_total", "Time during which the disk had work to do.", (disk) => disk.busySeconds),
    metric(
      "node_disk_io_time_weighted_seconds_total",
      "Busy time multiplied by the operations in flight.",
      (disk) => disk.weightedBusySeconds,
    ),
    metric("node_disk_discards_completed_total", "Discards that have completed.", (disk) => disk.linux?.discards),
    metric(
      "node_disk_discards_merged_total",
      "Discards that were joined to an adjacent one.",
      (disk) => disk.linux?.mergedDiscards,
    ),
    metric(
      "node_disk_discarded_sectors_total",
      "Sectors of 512 bytes discarded.",
      (disk) => disk.linux?.discardedSectors,
    ),
    metric(
      "node_disk_discard_time_seconds_total",
      "Sum of the times that discards took.",
      (disk) => disk.linux?.discardSeconds,
    ),
    metric("node_disk_flush_requests_total", "Flushes that have completed.", (disk) => disk.linux?.flushes),
    metric(
      "node_disk_flush_requests_time_seconds_total",
      "Sum of the times that flushes took.",
      (disk) => disk.linux?.flushSeconds,
    ),
  ];
}

const ataNumber =
  (key: string) =>
  ({ properties }: DiskIdentity): number | undefined =>
    properties.get("ID_ATA") ? Number(properties.get(key) || Number.NaN) : undefined;

function identities(): Entry[] {
  const from = source({ linux: (host) => diskIdentitiesReader(host.files, traffic.linux(host), host.udevFolder) });
  const metric = perDevice(from);
  const info = over(from, ["device", "major", "minor", "path", "wwn", "model", "serial", "revision", "rotational"]);
  const filesystem = over(from, ["device", "type", "usage", "uuid", "version"]);
  const mapper = over(from, ["device", "name", "uuid", "vg_name", "lv_name", "lv_layer"]);
  return [
    info("node_disk_info", "The disk's numbers, make and place.", (disks, point) => {
      for (const { name, major, minor, rotational, properties: udev } of disks) {
        // The first is the one on the disk's label; virtio disks have only the last.
        const serial = udev.get("SCSI_IDENT_SERIAL") || udev.get("ID_SERIAL_SHORT") || udev.get("ID_SERIAL");
        point(
          1,
          name,
          major,
          minor,
          udev.get("ID_PATH"),
          udev.get("ID_WWN"),
          udev.get("ID_MODEL"),
          serial,
          udev.get("ID_REVISION"),
          rotational,
        );
      }
    }),
    filesystem("node_disk_filesystem_info", "What the disk is formatted as.", (disks, point) => {
      for (const { name, properties: udev } of disks) {
        const type = udev.get("ID_FS_TYPE");
        if (type) point(1, name, type, udev.get("ID_FS_USAGE"), udev.get("ID_FS_UUID"), udev.get("ID_FS_VERSION"));
      }
    }),
    mapper("node_disk_device_mapper_info", "The names of a device-mapper disk.", (disks, point) => {
      for (const { name, properties: udev } of disks) {
        const mapped = udev.get("DM_NAME");
        if (mapped)
          point(
            1,
            name,
            mapped,
            udev.get("DM_UUID"),
            udev.get("DM_VG_NAME"),
            udev.get("DM_LV_NAME"),
            udev.get("DM_LV_LAYER"),
          );
      }
    }),
    metric("node_disk_ata_write_cache", "1 if the ATA disk can cache writes.", ataNumber("ID_ATA_WRITE_CACHE")),
    metric(
      "node_disk_ata_write_cache_enabled",
      "1 if the ATA disk caches writes.",
      ataNumber("ID_ATA_WRITE_CACHE_ENABLED"),
    ),
    metric(
      "node_disk_ata_rotation_rate_rpm",
      "Turns a minute; 0 for solid state.",
      ataNumber("ID_ATA_ROTATION_RATE_RPM"),
    ),
  ];
}

export function diskstats(): Entry[] {
  return [...counters(), ...identities()];
}
