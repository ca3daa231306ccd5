import { SqlError } from '../errors/sql-error.js';
import { FRAME_HEADER_BYTES, MAX_FRAME_BYTES } from './constants.js';

export interface PacketReceiver {
  /** One whole payload. The bytes are valid during the call only. */
  packet(buffer: Buffer, start: number, end: number): void;
}

function packetTooLarge(limit: number): SqlError {
  return new SqlError(1153, '08S01', `Got a packet bigger than 'max_allowed_packet' bytes (${limit})`);
}

/** Cuts a byte stream into payloads. One that lies within a single chunk is delivered in place. */
export class PacketReader {
  /** The ids of the first and the last frame of the latest packet. */
  firstSequence = 0;
  lastSequence = 0;
  /** Stops `consume` after the packet being delivered. */
  paused = false;
  maxBytes = Number.POSITIVE_INFINITY;
  /** Reads a packet over `maxBytes` to its end before throwing, as its sender reads no reply until then. */
  skipsOversized = false;

  private header = 0;
  private headerBytes = 0;
  private frameSize = 0;
  private frameFilled = 0;
  private frames: Buffer[] = [];
  private packetSize = 0;

  constructor(public receiver: PacketReceiver) {}

  /** Returns the offset that it reached, which is short of `end` only when paused. */
  consume(chunk: Buffer, start: number, end: number): number {
    let at = start;
    while (at < end && !this.paused) {
      if (this.headerBytes === 0 && this.packetSize === 0 && end - at >= FRAME_HEADER_BYTES) {
        const size = (chunk[at] as number) | ((chunk[at + 1] as number) << 8) | ((chunk[at + 2] as number) << 16);
        const payloadEnd = at + FRAME_HEADER_BYTES + size;
        if (payloadEnd <= end && size < MAX_FRAME_BYTES && size <= this.maxBytes) {
          this.firstSequence = this.lastSequence = chunk[at + 3] as number;
          this.receiver.packet(chunk, at + FRAME_HEADER_BYTES, payloadEnd);
          at = payloadEnd;
          continue;
        }
      }
      at = this.assemble(chunk, at, end);
    }
    return at;
  }

  private assemble(chunk: Buffer, start: number, end: number): number {
    let at = start;
    while (this.headerBytes < FRAME_HEADER_BYTES) {
      if (at === end) return at;
      this.header |= (chunk[at++] as number) << (8 * this.headerBytes++);
      if (this.headerBytes === FRAME_HEADER_BYTES) this.startFrame();
    }
    const taken = Math.min(end - at, this.frameSize - this.frameFilled);
    const frame = this.frames.at(-1);
    if (frame !== undefined) chunk.copy(frame, this.frameFilled, at, at + taken);
    this.frameFilled += taken;
    if (this.frameFilled === this.frameSize) this.endFrame();
    return at + taken;
  }

  private startFrame(): void {
    this.lastSequence = this.header >>> 24;
    if (this.packetSize === 0) this.firstSequence = this.lastSequence;
    this.frameSize = this.header & MAX_FRAME_BYTES;
    this.frameFilled = 0;
    this.packetSize += this.frameSize;
    if (this.packetSize <= this.maxBytes) this.frames.push(Buffer.allocUnsafe(this.frameSize));
    else if (this.skipsOversized) this.frames = [];
    else throw packetTooLarge(this.maxBytes);
  }

  private endFrame(): void {
    this.header = 0;
    this.headerBytes = 0;
    if (this.frameSize === MAX_FRAME_BYTES) return;
    const { frames, packetSize } = this;
    this.frames = [];
    this.packetSize = 0;
    if (packetSize > this.maxBytes) throw packetTooLarge(this.maxBytes);
    this.receiver.packet(frames.length === 1 ? (frames[0] as Buffer) : Buffer.concat(frames), 0, packetSize);
  }
}
