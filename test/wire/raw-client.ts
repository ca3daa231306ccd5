import { once } from 'node:events';
import { connect, type Socket } from 'node:net';
import { type AuthPlugin, NATIVE_PASSWORD, scramble } from '../../src/protocol/authentication.js';
import { Capability, Command } from '../../src/protocol/constants.js';
import { decodeGreeting, encodeLogin } from '../../src/protocol/handshake.js';
import { PayloadWriter } from '../../src/protocol/payload-writer.js';
import { decodeError } from '../../src/protocol/replies.js';
import { splitRow } from '../../src/protocol/row.js';

const BASIC = Capability.PROTOCOL_41 | Capability.SECURE_CONNECTION | Capability.PLUGIN_AUTH;

export interface RawLogin {
  readonly user: string;
  readonly password: string;
  readonly database?: string;
  readonly capabilities?: number;
  readonly plugin?: string;
}

export function frame(payload: Buffer, sequence = 0) {
  return Buffer.concat([new PayloadWriter().uint32(payload.length | (sequence << 24)).written(), payload]);
}

export function command(code: number) {
  return new PayloadWriter().uint8(code);
}

/** COM_STMT_EXECUTE up to its parameters. */
export function execution(statementId: number, cursor = 0) {
  return command(Command.STMT_EXECUTE).uint32(statementId).uint8(cursor).uint32(1);
}

export function loginPacket(nonce: Buffer, login: RawLogin) {
  const { user, password, database = '', capabilities = 0, plugin = NATIVE_PASSWORD } = login;
  const flags = BASIC | capabilities | (database ? Capability.CONNECT_WITH_DB : 0);
  const proof = scramble(NATIVE_PASSWORD, password, nonce);
  return encodeLogin(flags, { user, database, collationId: 45, plugin: plugin as AuthPlugin, proof });
}

/** A client for packets that drivers do not send or do not show. It checks the number of every frame that it reads. */
export class RawClient {
  /** The number of the next frame, in either direction. */
  sequence = 0;
  #deprecateEof = false;
  #input = Buffer.alloc(0);
  #wake = () => {};

  private constructor(readonly socket: Socket) {
    socket.on('data', (chunk) => {
      this.#input = Buffer.concat([this.#input, chunk]);
      this.#wake();
    });
    socket.on('error', () => {}).on('close', () => this.#wake());
  }

  static async open(port: number) {
    const client = new RawClient(connect({ host: '127.0.0.1', port, noDelay: true }));
    await once(client.socket, 'connect');
    return client;
  }

  static async logIn(port: number, login: RawLogin) {
    const client = await RawClient.open(port);
    client.#deprecateEof = ((login.capabilities ?? 0) & Capability.DEPRECATE_EOF) !== 0;
    client.write(loginPacket((await client.greeting()).nonce, login));
    await client.accepted();
    return client;
  }

  async greeting() {
    return decodeGreeting(await this.accepted());
  }

  /** Continues an exchange. */
  write(payload: Buffer) {
    this.socket.write(frame(payload, this.sequence++ & 0xff));
    return this;
  }

  /** Starts an exchange. */
  send(payload: PayloadWriter) {
    this.sequence = 0;
    return this.write(payload.written());
  }

  /** Undefined once the server has closed the connection. */
  async read() {
    while (this.#input.length < 4 || this.#input.length < 4 + this.#input.readUIntLE(0, 3)) {
      if (this.socket.closed) return undefined;
      await new Promise<void>((resolve) => {
        this.#wake = resolve;
      });
    }
    const input = this.#input;
    const due = this.sequence++ & 0xff;
    if (input[3] !== due) throw new Error(`Frame ${input[3]} came where ${due} was due`);
    this.#input = input.subarray(4 + input.readUIntLE(0, 3));
    return input.subarray(4, 4 + input.readUIntLE(0, 3));
  }

  /** The next packet. An ERR packet is thrown, with its `code`. */
  async accepted() {
    const payload = await this.read();
    if (payload === undefined) throw new Error('The server closed the connection');
    if (payload[0] === 0xff) throw Object.assign(new Error(), decodeError(payload));
    return payload;
  }

  /** The ERR packet that must come next. */
  async refusal() {
    const payload = await this.read();
    if (payload?.[0] !== 0xff) throw new Error(`Not an ERR packet: ${payload?.toString('hex')}`);
    return decodeError(payload);
  }

  async #definitions(count: number) {
    const definitions = [];
    while (definitions.length < count) definitions.push(await this.accepted());
    if (count > 0 && !this.#deprecateEof && (await this.accepted()).length !== 5) throw new Error('No EOF packet');
    return definitions;
  }

  /** One result of strings. `end` is its last packet. */
  async result(format: 'text' | 'binary' = 'text') {
    const first = await this.accepted();
    if (first[0] === 0) return { rows: [], end: first };
    const types = (await this.#definitions(first[0])).map(() => 253);
    const rows = [];
    for (;;) {
      const payload = await this.accepted();
      if (payload[0] === 0xfe) return { rows, end: payload };
      rows.push(splitRow(payload, types, format).map((cell) => cell?.toString('latin1') ?? null));
    }
  }

  query(sql: string) {
    return this.send(command(Command.QUERY).text(sql)).result();
  }

  /** Gives the statement's id. */
  async prepare(sql: string) {
    const head = await this.send(command(Command.STMT_PREPARE).text(sql)).accepted();
    await this.#definitions(head.readUInt16LE(7));
    await this.#definitions(head.readUInt16LE(5));
    return head.readUInt32LE(1);
  }

  close() {
    this.socket.destroy();
  }
}
