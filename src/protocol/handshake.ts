import type { ByteString } from '../charset/charset.js';
import { NATIVE_PASSWORD, NONCE_BYTES } from './authentication.js';
import { Capability, Marker, Status } from './constants.js';
import { MalformedPacketError, PayloadReader } from './payload-reader.js';
import { PayloadWriter } from './payload-writer.js';

const PROTOCOL_VERSION = 10;
const NONCE_HEAD_BYTES = 8;
const GREETING_FILLER_BYTES = 10;
const LOGIN_FILLER_BYTES = 23;
const LARGEST_PACKET_BYTES = 1024 * 1024 * 1024;

/** A server's first packet. */
export interface Greeting {
  readonly version: string;
  readonly connectionId: number;
  readonly nonce: Buffer;
  readonly capabilities: number;
  readonly collationId: number;
  readonly plugin: string;
}

/** Who a client wants to be, from its first packet or from COM_CHANGE_USER. */
export interface Login {
  readonly user: ByteString;
  readonly proof: Buffer;
  /** Empty for none. */
  readonly database: ByteString;
  readonly collationId: number;
  readonly plugin: string;
  /** The `program_name` among its connection attributes. */
  readonly program?: string;
}

export function encodeGreeting(greeting: Greeting): Buffer {
  return new PayloadWriter()
    .uint8(PROTOCOL_VERSION)
    .terminatedText(greeting.version)
    .uint32(greeting.connectionId)
    .bytes(greeting.nonce, 0, NONCE_HEAD_BYTES)
    .uint8(0)
    .uint16(greeting.capabilities)
    .uint8(greeting.collationId)
    .uint16(Status.AUTOCOMMIT)
    .uint16(greeting.capabilities >>> 16)
    .uint8(NONCE_BYTES + 1)
    .zeros(GREETING_FILLER_BYTES)
    .bytes(greeting.nonce, NONCE_HEAD_BYTES)
    .uint8(0)
    .terminatedText(greeting.plugin)
    .written();
}

export function decodeGreeting(payload: Buffer): Greeting {
  const reader = new PayloadReader(payload);
  if (!reader.accept(PROTOCOL_VERSION)) throw new MalformedPacketError('it is not the greeting of a MySQL server');
  const version = reader.terminatedText();
  const connectionId = reader.uint32();
  const nonceHead = reader.bytes(NONCE_HEAD_BYTES);
  reader.skip(1);
  const lowCapabilities = reader.uint16();
  const collationId = reader.uint8();
  reader.skip(2);
  const capabilities = lowCapabilities + reader.uint16() * 0x1_0000;
  const nonceBytes = Math.max(reader.uint8(), NONCE_BYTES + 1);
  reader.skip(GREETING_FILLER_BYTES);
  const nonce = Buffer.concat([nonceHead, reader.bytes(nonceBytes - NONCE_HEAD_BYTES)], NONCE_BYTES);
  return { version, connectionId, nonce, capabilities, collationId, plugin: reader.terminatedText() };
}

function loginHead(capabilities: number, collationId: number): PayloadWriter {
  return new PayloadWriter()
    .uint32(capabilities)
    .uint32(LARGEST_PACKET_BYTES)
    .uint8(collationId)
    .zeros(LOGIN_FILLER_BYTES);
}

export function encodeTlsRequest(capabilities: number, collationId: number): Buffer {
  return loginHead(capabilities, collationId).written();
}

export function encodeLogin(capabilities: number, login: Login): Buffer {
  const out = loginHead(capabilities, login.collationId).terminatedText(login.user).countedBytes(login.proof);
  if (capabilities & Capability.CONNECT_WITH_DB) out.terminatedText(login.database);
  if (capabilities & Capability.PLUGIN_AUTH) out.terminatedText(login.plugin);
  return out.written();
}

/** The capabilities that a login or a TLS request asks for. */
export function requestedCapabilities(payload: Buffer): number {
  return new PayloadReader(payload).uint32();
}

export function decodeLogin(payload: Buffer, capabilities: number): Login {
  const reader = new PayloadReader(payload);
  reader.skip(8);
  const collationId = reader.uint8();
  reader.skip(LOGIN_FILLER_BYTES);
  const user = reader.terminatedText();
  const proof = reader.bytes(capabilities & Capability.PLUGIN_AUTH_LENENC_DATA ? reader.count() : reader.uint8());
  const database = capabilities & Capability.CONNECT_WITH_DB ? reader.terminatedText() : '';
  const plugin = readPlugin(reader, capabilities);
  const program = capabilities & Capability.CONNECT_ATTRS ? readProgram(reader) : undefined;
  return { user, proof, database, collationId, plugin, program };
}

/** A server lets a client in although its attributes are missing or malformed. */
function readProgram(reader: PayloadReader): string | undefined {
  try {
    const attributes = new PayloadReader(reader.bytes(reader.count()));
    while (attributes.remaining > 0) {
      const [name, value] = [attributes.countedText(), attributes.countedText()];
      if (name === 'program_name') return value;
    }
  } catch (error) {
    if (!(error instanceof MalformedPacketError)) throw error;
  }
  return undefined;
}

export function decodeChangeUser(reader: PayloadReader, capabilities: number, currentCollationId: number): Login {
  const user = reader.terminatedText();
  const proof = Buffer.from(reader.bytes(reader.uint8()));
  const database = reader.terminatedText();
  const collationId = (reader.remaining > 0 && reader.uint16()) || currentCollationId;
  return { user, proof, database, collationId, plugin: readPlugin(reader, capabilities) };
}

function readPlugin(reader: PayloadReader, capabilities: number): string {
  return capabilities & Capability.PLUGIN_AUTH && reader.remaining > 0 ? reader.terminatedText() : NATIVE_PASSWORD;
}

export function encodeAuthSwitch(plugin: string, nonce: Buffer): Buffer {
  return new PayloadWriter().uint8(Marker.AUTH_SWITCH).terminatedText(plugin).bytes(nonce).uint8(0).written();
}

export function decodeAuthSwitch(payload: Buffer): { readonly plugin: string; readonly nonce: Buffer } {
  const reader = new PayloadReader(payload, 1);
  return { plugin: reader.terminatedText(), nonce: reader.bytes(Math.min(reader.remaining, NONCE_BYTES)) };
}
