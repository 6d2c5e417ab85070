import { sysfsSource } from "../../host/things.js";
import type { Entry } from "../../metrics/entry.js";
import { type FigureTable, tabled } from "../../metrics/figure-table.js";
import { over } from "../../metrics/node.js";

/** Each is a file and a label. */
const TEXTS = `speed port_state port_type port_id port_name fabric_name symbolic_name supported_classes supported_speeds
  dev_loss_tmo`.split(/\s+/);

const STATISTICS: FigureTable = {
  rx_frames: ["rx_frames_total", "Frames received."],
  rx_words: ["rx_words_total", "Words of four bytes received."],
  tx_frames: ["tx_frames_total", "Frames sent."],
  tx_words: ["tx_words_total", "Words of four bytes sent."],
  dumped_frames: ["dumped_frames_total", "Frames dropped for want of buffers."],
  error_frames: ["error_frames_total", "Frames received with an error."],
  invalid_crc_count: ["invalid_crc_total", "Frames received with a wrong checksum."],
  invalid_tx_word_count: ["invalid_tx_words_total", "Transmission words that could not be decoded."],
  link_failure_count: ["link_failure_total", "Times that the link failed."],
  loss_of_signal_count: ["loss_of_signal_total", "Times that the signal was lost."],
  loss_of_sync_count: ["loss_of_sync_total", "Times that synchronization was lost."],
  nos_count: ["nos_total", "Not-operational sequences received."],
  fcp_packet_aborts: ["fcp_packet_aborts_total", "FCP commands aborted."],
  seconds_since_last_reset: ["seconds_since_last_reset_total", "Seconds since these statistics were reset."],
};

const from = sysfsSource("class/fc_host", async ({ files }, folder) =>
  (await import("./linux.js")).hostsReader(files, folder, TEXTS, Object.keys(STATISTICS)),
);

export const metrics = (): Entry[] => [
  over(from, ["fc_host", ...TEXTS])("node_fibrechannel_info", "1 for each port.", (hosts, point) => {
    for (const { labels, texts } of hosts) point(1, labels[0], ...texts);
  }),
  ...tabled(from, (hosts) => hosts, "node_fibrechannel_", ["fc_host"], STATISTICS),
];
