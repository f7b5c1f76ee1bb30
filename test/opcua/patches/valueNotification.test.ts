/** Our notification against node-opcua's own, which is the reference for its bytes. */
import * as opcua from "node-opcua";
import { DataType, DataValue, StatusCodes, TimestampsToReturn, VariantArrayType } from "node-opcua";
import { sampleItem } from "../../../src/opcua/patches/samples.ts";
import {
  patchValueNotifications,
  ValueNotification,
} from "../../../src/opcua/patches/subscriptions/valueNotification.ts";
import { Random } from "../../sequences/random.ts";

function bytesOf(notification: any) {
  const stream = new opcua.BinaryStream(notification.binaryStoreSize());
  notification.encode(stream);
  expect(stream.length).toBe(stream.buffer.length);
  return stream.buffer;
}

function randomValue(random: Random) {
  const scalar = (dataType: DataType, value: unknown) => ({ dataType, arrayType: VariantArrayType.Scalar, value });
  const time = () => new Date(random.below(2 ** 31) * 1000 + random.below(1000));
  const picoseconds = () => random.pick([0, 100_000 * random.below(10_000), 10 * random.below(100_000_000)]);
  return new DataValue({
    value: random.pick([
      { dataType: DataType.Null },
      scalar(DataType.Boolean, random.chance(50)),
      ...[DataType.Byte, DataType.UInt16, DataType.Int32, DataType.UInt32, DataType.Double].map((type) =>
        scalar(type, random.below(256)),
      ),
      scalar(DataType.UInt64, [random.below(9), random.below(2 ** 32)]),
      scalar(DataType.String, "ü".repeat(random.below(9))),
      { dataType: DataType.Byte, arrayType: VariantArrayType.Array, value: new Uint8Array(random.below(13)) },
    ]),
    statusCode: random.pick([StatusCodes.Good, StatusCodes.BadDataLost, StatusCodes.GoodLocalOverride]),
    sourceTimestamp: time(),
    sourcePicoseconds: picoseconds(),
    serverTimestamp: time(),
    serverPicoseconds: picoseconds(),
  });
}

const { Source, Server, Both, Neither } = TimestampsToReturn;

test("500 random values have node-opcua's bytes and size, and the shared value stays as it is", () => {
  const random = new Random("notifications");
  for (let count = 0; count < 500; count++) {
    const [shared, timestamps] = [randomValue(random), random.pick([Source, Server, Both, Neither])];
    const [before, clientHandle] = [bytesOf(shared), random.below(2 ** 32 - 1)];
    const ours = new ValueNotification(clientHandle, shared, timestamps);
    const value = opcua.apply_timestamps(shared.clone(), timestamps, opcua.AttributeIds.Value);
    if (random.chance(30)) expect(bytesOf(ours.value)).toEqual(bytesOf(value));
    if (random.chance(30)) {
      ours.markOverflow();
      // InfoType DataValue and Overflow, by OPC 10000-4.
      value.statusCode = opcua.getStatusCodeFromCode(value.statusCode.value + 0x480);
    }
    expect(bytesOf(ours)).toEqual(bytesOf(new opcua.MonitoredItemNotification({ clientHandle, value })));
    expect(bytesOf(shared)).toEqual(before);
  }
});

test("an item's queue marks a shared value at an overflow", () => {
  patchValueNotifications();
  const item = Object.assign(sampleItem() as any, { queueSize: 2 });
  const shared = new DataValue({ value: { dataType: DataType.Boolean, value: true } });
  for (const handle of [1, 2, 3]) item._enqueue_notification(new ValueNotification(handle, shared, Both));
  expect(item.queue.map(({ clientHandle, value }: any) => [clientHandle, value.statusCode.value])).toEqual([
    [2, 0x480],
    [3, 0],
  ]);
});
