import type { Channel } from '../protocol/channel.js';

/** Under any `max_allowed_packet` that the node check accepts. */
const PIECE_BYTES = 256 * 1024;

/** Answers a node's request for the file of LOAD DATA LOCAL. If the file throws, its end is never sent. */
export async function sendFile(channel: Channel, file: AsyncIterable<Buffer>): Promise<void> {
  channel.answerNext();
  for await (const chunk of file) {
    for (let at = 0; at < chunk.length; at += PIECE_BYTES) channel.send(chunk.subarray(at, at + PIECE_BYTES));
    if (channel.congested) await new Promise<void>((resolve) => channel.whenDrained(resolve));
    if (channel.closed) return;
  }
  channel.send(Buffer.alloc(0));
}
