import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { MAX_FRAME_BYTES } from '../../src/protocol/constants.js';
import { PacketReader } from '../../src/protocol/packet-reader.js';
import { PacketWriter } from '../../src/protocol/packet-writer.js';

fc.configureGlobal({ seed: 20_260_101 });

const payloads = fc.array(fc.uint8Array({ maxLength: 3000, size: 'large' }).map(Buffer.from), { maxLength: 12 });
const cuts = fc.array(fc.integer({ min: 1, max: 700 }), { minLength: 1 });

function framed(packets) {
  const writer = new PacketWriter();
  for (const packet of packets) writer.packet(packet);
  return writer.written();
}

function collector(onPacket = () => {}) {
  const packets = [];
  const reader = new PacketReader({
    packet(buffer, start, end) {
      packets.push(Buffer.from(buffer.subarray(start, end)));
      onPacket(reader);
    },
  });
  return { reader, packets };
}

/** Through one buffer that is overwritten after each read, as a socket does it. */
function feed(reader, stream, sizes) {
  const input = Buffer.alloc(Math.max(...sizes));
  for (let at = 0, turn = 0; at < stream.length; turn++) {
    const length = stream.copy(input, 0, at, at + sizes[turn % sizes.length]);
    reader.paused = false;
    at += reader.consume(input, 0, length);
    input.fill(0xee);
  }
}

describe('framing', () => {
  test('packets survive any cutting of the stream, with or without pauses', () => {
    fc.assert(
      fc.property(payloads, cuts, fc.boolean(), (sent, sizes, pausing) => {
        const { reader, packets } = collector((self) => {
          self.paused = pausing;
        });
        feed(reader, framed(sent), sizes);
        expect(packets.map((packet) => packet.toString('hex'))).toEqual(sent.map((packet) => packet.toString('hex')));
      }),
    );
  });

  test.each([
    [MAX_FRAME_BYTES - 1, 1],
    [MAX_FRAME_BYTES, 2],
    [MAX_FRAME_BYTES + 1, 2],
    [2 * MAX_FRAME_BYTES, 3],
  ])('%i bytes take %i frames', (size, frames) => {
    const payload = Buffer.alloc(size, 'floe-');
    const writer = new PacketWriter();
    writer.begin().bytes(payload).end();
    expect(writer.length).toBe(size + 4 * frames);
    const { reader, packets } = collector();
    feed(reader, writer.written(), [1_000_003]);
    expect(packets.map((packet) => packet.equals(payload))).toEqual([true]);
    expect([reader.firstSequence, reader.lastSequence]).toEqual([0, frames - 1]);
  });

  test('frame ids wrap around, and can be given anew', () => {
    const writer = new PacketWriter();
    for (let count = 0; count < 3; count++) writer.packet(Buffer.of(7));
    writer.renumber(254);
    expect(writer.written().toString('hex')).toBe('010000fe07010000ff070100000007');
  });

  test('a packet over the limit is refused at its header, or at its end when it is skipped', () => {
    const stream = framed([Buffer.alloc(100), Buffer.alloc(101)]);
    const strict = collector();
    strict.reader.maxBytes = 100;
    expect(() => strict.reader.consume(stream, 0, 108)).toThrow(/max_allowed_packet' bytes \(100\)/);
    expect(strict.packets).toHaveLength(1);

    const { reader } = collector();
    Object.assign(reader, { maxBytes: 100, skipsOversized: true });
    expect(reader.consume(stream, 0, stream.length - 1)).toBe(stream.length - 1);
    expect(() => reader.consume(stream, stream.length - 1, stream.length)).toThrow(/max_allowed_packet/);
  });

  test('bytes that a socket has not sent yet are never written over', () => {
    for (const size of [10, 5000]) {
      const writer = new PacketWriter();
      writer.packet(Buffer.alloc(size, 1));
      const unsent = writer.written();
      writer.clear(false);
      writer.packet(Buffer.alloc(size, 2));
      expect(new Set(unsent.subarray(4))).toEqual(new Set([1]));
    }
  });
});
