// Reads a recording with the libraries that Foxglove uses, by its index and as a stream, with every
// checksum checked. Prints each channel's count and first message.
import { readFileSync } from "node:fs";
import { parse } from "@foxglove/rosmsg";
import { MessageReader } from "@foxglove/rosmsg2-serialization";
import { McapIndexedReader, McapStreamReader } from "@mcap/core";
import { decompress } from "fzstd";

const bytes = new Uint8Array(readFileSync(process.argv[2]));
const decompressHandlers = { zstd: (packed) => decompress(packed) };

function plain(_key, value) {
  if (ArrayBuffer.isView(value)) return Array.from(value);
  return typeof value === "bigint" ? String(value) : value;
}

function countStreamed() {
  const stream = new McapStreamReader({ decompressHandlers, validateCrcs: true });
  stream.append(bytes);
  let count = 0;
  for (let record; (record = stream.nextRecord()); ) count += record.type === "Message" ? 1 : 0;
  if (!stream.done()) throw new Error("the stream has no footer");
  return count;
}

async function main() {
  const readable = {
    size: async () => BigInt(bytes.length),
    read: async (offset, size) => bytes.subarray(Number(offset), Number(offset + size)),
  };
  const reader = await McapIndexedReader.Initialize({ readable, decompressHandlers });
  if (BigInt(countStreamed()) !== reader.statistics.messageCount) throw new Error("counts differ");
  console.log(`${reader.statistics.messageCount} messages in ${reader.chunkIndexes.length} chunks`);

  for (const { topic, schemaId } of reader.channelsById.values()) {
    const schema = reader.schemasById.get(schemaId);
    const decoder = new MessageReader(parse(new TextDecoder().decode(schema.data), { ros2: true }));
    const messages = [];
    for await (const { data } of reader.readMessages({ topics: [topic], validateCrcs: true })) {
      messages.push(decoder.readMessage(data));
    }
    console.log(topic, schema.name, messages.length, JSON.stringify(messages[0], plain));
  }
}

main();
