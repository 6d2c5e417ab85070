export interface NetworkInterface {
  name: string;
  receivedBytes?: number;
  transmittedBytes?: number;
  receivedPackets?: number;
  transmittedPackets?: number;
  receiveErrors?: number;
  transmitErrors?: number;
  receiveDrops?: number;
  transmitDrops?: number;
  linux?: {
    receiveFifo: number;
    receiveFrame: number;
    receiveCompressed: number;
    receiveMulticast: number;
    transmitFifo: number;
    transmitCollisions: number;
    transmitCarrier: number;
    transmitCompressed: number;
  };
}
