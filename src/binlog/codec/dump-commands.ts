import { PayloadReader } from '../../protocol/payload-reader.js';
import { PayloadWriter } from '../../protocol/payload-writer.js';
import type { Position } from './position.js';

// The payloads of COM_BINLOG_DUMP and COM_REGISTER_SLAVE, without the command's byte.

export const DumpFlag = { NON_BLOCKING: 0x1, SEND_ANNOTATIONS: 0x2 } as const;

export interface DumpRequest {
  /** An empty file name asks for the oldest file. */
  readonly from: Position;
  readonly flags: number;
  /** The reader's own. */
  readonly serverId: number;
}

export interface ReplicaAddress {
  readonly serverId: number;
  readonly host: string;
  readonly port: number;
}

export function encodeDumpRequest({ from, flags, serverId }: DumpRequest): Buffer {
  return new PayloadWriter().uint32(from.offset).uint16(flags).uint32(serverId).bytes(Buffer.from(from.file)).written();
}

export function decodeDumpRequest(payload: Buffer): DumpRequest {
  const reader = new PayloadReader(payload);
  const [offset, flags, serverId] = [reader.uint32(), reader.uint16(), reader.uint32()];
  return { from: { file: reader.terminatedText(), offset }, flags, serverId };
}

export function decodeRegistration(payload: Buffer): ReplicaAddress {
  const reader = new PayloadReader(payload);
  const serverId = reader.uint32();
  const host = reader.bytes(reader.uint8()).toString();
  for (const _ of ['user', 'password']) reader.skip(reader.uint8());
  return { serverId, host, port: reader.uint16() };
}
