import type { ByteString } from '../charset/charset.js';
import { Marker, Status } from './constants.js';
import type { Ok, StateChange } from './messages.js';
import { PayloadReader } from './payload-reader.js';
import { PayloadWriter } from './payload-writer.js';

export interface ErrorPacket {
  readonly code: number;
  readonly sqlState: string;
  readonly message: ByteString;
}

const SQL_STATE_MARKER = 0x23;
const SQL_STATE_BYTES = 5;
const STATE_CHANGE_TYPES = { variable: 0, schema: 1 } as const;
const GENERAL_SQL_STATE = 'HY000';

export function plainOk(status: number): Ok {
  return { affectedRows: 0, insertId: 0n, status, warnings: 0, info: '' };
}

/** Also reads the packet that ends a result set under DEPRECATE_EOF. */
export function decodeOk(buffer: Buffer, start = 0, end = buffer.length): Ok {
  const reader = new PayloadReader(buffer, start + 1, end);
  return {
    affectedRows: reader.count(),
    insertId: reader.bigCount(),
    status: reader.uint16(),
    warnings: reader.uint16(),
    info: reader.remaining > 0 ? reader.countedText() : '',
  };
}

/** Only a client with SESSION_TRACK can read `changes`. */
export function writeOk(out: PayloadWriter, ok: Ok, changes?: readonly StateChange[]): void {
  const changed = changes !== undefined && changes.length > 0;
  out.uint8(Marker.OK).count(ok.affectedRows).bigCount(ok.insertId);
  out.uint16(changed ? ok.status | Status.SESSION_STATE_CHANGED : ok.status).uint16(Math.min(ok.warnings, 0xffff));
  if (changed || ok.info !== '') out.countedText(ok.info);
  if (changed) out.countedBytes(encodeStateChanges(changes));
}

function encodeStateChanges(changes: readonly StateChange[]): Buffer {
  const out = new PayloadWriter();
  for (const change of changes) {
    const data = new PayloadWriter().countedText(change.name);
    if (change.kind === 'variable') data.countedText(change.value);
    out.uint8(STATE_CHANGE_TYPES[change.kind]).countedBytes(data.written());
  }
  return out.written();
}

export function writeEof(out: PayloadWriter, status: number, warnings: number, deprecateEof: boolean): void {
  const warningCount = Math.min(warnings, 0xffff);
  out.uint8(Marker.EOF);
  if (deprecateEof) out.count(0).count(0).uint16(status).uint16(warningCount);
  else out.uint16(warningCount).uint16(status);
}

export function decodeError(buffer: Buffer, start = 0, end = buffer.length): ErrorPacket {
  const reader = new PayloadReader(buffer, start + 1, end);
  return {
    code: reader.uint16(),
    sqlState: reader.accept(SQL_STATE_MARKER) ? reader.text(SQL_STATE_BYTES) : GENERAL_SQL_STATE,
    message: reader.text(reader.remaining),
  };
}

export function writeError(out: PayloadWriter, { code, sqlState, message }: ErrorPacket): void {
  out.uint8(Marker.ERROR).uint16(code).uint8(SQL_STATE_MARKER);
  out.text(sqlState.length === SQL_STATE_BYTES ? sqlState : GENERAL_SQL_STATE).text(message);
}
