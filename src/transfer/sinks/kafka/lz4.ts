// An LZ4 frame writer. The JavaScript packages for it link their blocks, which Kafka's own reader refuses.

/** The magic number; independent blocks of at most 64 KB; the checksum of those two settings. */
const FRAME_HEADER = Buffer.from([0x04, 0x22, 0x4d, 0x18, 0x60, 0x40, 0x82]);
const BLOCK_BYTES = 64 * 1024;
const STORED_FLAG = 2 ** 31;
const MIN_MATCH = 4;
/** The format wants a block to end in five literals, and its last match to start twelve bytes before the end. */
const LAST_LITERALS = 5;
const LAST_MATCH_MARGIN = 12;
const HASH_BITS = 13;
const HASH_PRIME = 2654435761;
const NIBBLE_MAX = 15;

export function compressLz4(data: Buffer): Buffer {
  const parts: Buffer[] = [FRAME_HEADER];
  for (let start = 0; start < data.length; start += BLOCK_BYTES) {
    const plain = data.subarray(start, start + BLOCK_BYTES);
    const [packed, size] = [compressBlock(plain), Buffer.alloc(4)];
    const isSmaller = packed.length < plain.length;
    size.writeUInt32LE(isSmaller ? packed.length : plain.length + STORED_FLAG);
    parts.push(size, isSmaller ? packed : plain);
  }
  return Buffer.concat([...parts, Buffer.alloc(4)]);
}

function compressBlock(block: Buffer): Buffer {
  const out = Buffer.allocUnsafe(block.length + Math.ceil(block.length / 255) + 16);
  const lastSeen = new Int32Array(1 << HASH_BITS).fill(-1);
  let [size, anchor] = [0, 0];
  const writeExcess = (length: number): void => {
    for (let left = length - NIBBLE_MAX; left >= 0; left -= 255) out[size++] = Math.min(left, 255);
  };
  const writeLiterals = (end: number, matchExcess: number): void => {
    out[size++] = (Math.min(end - anchor, NIBBLE_MAX) << 4) | Math.min(matchExcess, NIBBLE_MAX);
    writeExcess(end - anchor);
    size += block.copy(out, size, anchor, end);
  };
  for (let at = 0; at < block.length - LAST_MATCH_MARGIN; ) {
    const word = block.readInt32LE(at);
    const slot = Math.imul(word, HASH_PRIME) >>> (32 - HASH_BITS);
    const earlier = lastSeen[slot] as number;
    lastSeen[slot] = at;
    if (earlier < 0 || block.readInt32LE(earlier) !== word) {
      at++;
      continue;
    }
    let length = MIN_MATCH;
    while (at + length < block.length - LAST_LITERALS && block[earlier + length] === block[at + length]) length++;
    writeLiterals(at, length - MIN_MATCH);
    size = out.writeUInt16LE(at - earlier, size);
    writeExcess(length - MIN_MATCH);
    anchor = at += length;
  }
  writeLiterals(block.length, 0);
  return out.subarray(0, size);
}
