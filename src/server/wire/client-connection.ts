import type { Logger } from 'pino';
import type { ByteString } from '../../charset/charset.js';
import { SqlError } from '../../errors/sql-error.js';
import { NATIVE_PASSWORD } from '../../protocol/authentication.js';
import type { Channel, ChannelOwner } from '../../protocol/channel.js';
import { Capability, Command } from '../../protocol/constants.js';
import { decodeChangeUser, type Login } from '../../protocol/handshake.js';
import { MalformedPacketError, PayloadReader } from '../../protocol/payload-reader.js';
import { writeError } from '../../protocol/replies.js';
import type { Limits } from '../options.js';
import type { Authenticator } from './authenticator.js';
import { Commands } from './commands.js';
import { type GreetingOptions, greet, type Introduction } from './greet.js';
import type { CommandHandler, FrontDoor } from './handler.js';
import { handshakeTimedOut, packetsOutOfOrder, refusalPacket } from './refusals.js';
import { Reply } from './reply.js';
import { StatementTable } from './statement-table.js';

/** Room for a login with the 64 KB of connection attributes that MySQL allows. */
const MAX_LOGIN_PACKET_BYTES = 68 * 1024;

/** What the connections of one listener share. */
export interface Reception extends GreetingOptions {
  readonly door: FrontDoor;
  readonly authenticator: Authenticator;
  readonly limits: Limits;
  readonly logger: Logger;
  commandCount: number;
  statistics(): ByteString;
  /** The socket has closed, and so has the session. */
  left(connection: ClientConnection): void;
}

export interface Peer {
  readonly connectionId: number;
  readonly host: string;
  readonly port: number;
}

interface Session {
  readonly introduction: Introduction;
  readonly collationId: number;
  readonly handler: CommandHandler;
  readonly reply: Reply;
  readonly commands: Commands;
}

/** One client, from its greeting to its last packet. It reads a command only when the one before has been answered. */
export class ClientConnection implements ChannelOwner {
  readonly #statements: StatementTable;
  #session: Session | undefined;
  /** The opening or closing of a session that is under way. Never rejects. */
  #changing: Promise<void> = Promise.resolve();
  #ending = false;

  constructor(
    private readonly channel: Channel,
    readonly peer: Peer,
    private readonly reception: Reception,
  ) {
    this.#statements = new StatementTable(reception.limits);
    channel.attach(this);
  }

  start(): void {
    this.#changing = this.#logIn(async () => {
      const introduction = await greet(this.channel, this.peer.connectionId, this.reception);
      const { login, nonce, capabilities } = introduction;
      const answersGreeting = login.plugin === NATIVE_PASSWORD || !(capabilities & Capability.PLUGIN_AUTH);
      await this.#openSession(introduction, login, answersGreeting ? nonce : undefined);
    });
  }

  /** Sends what was written, and closes. */
  end(): void {
    if (this.#ending) return;
    this.#ending = true;
    this.channel.end();
    this.#closeSession();
  }

  destroy(): void {
    this.#ending = true;
    this.channel.destroy();
  }

  packet(buffer: Buffer, start: number, end: number): void {
    const { channel } = this;
    const session = this.#session;
    channel.pause();
    channel.answerNext();
    if (!session || channel.reader.firstSequence !== 0) throw packetsOutOfOrder();
    if (start === end) throw new MalformedPacketError('it has no command');
    this.reception.commandCount++;
    const command = buffer[start] as number;
    if (command === Command.QUIT) this.end();
    else if (command === Command.CHANGE_USER) this.#changeUser(session, new PayloadReader(buffer, start + 1, end));
    else {
      session.reply.start();
      session.commands.run(command, buffer, start + 1, end);
    }
  }

  broken(error: unknown): void {
    this.channel.answerNext();
    this.#refuse(error);
  }

  disconnected(): void {
    this.#ending = true;
    this.#closeSession();
    void this.#changing.then(() => this.reception.left(this));
  }

  readonly #readNext = (): void => {
    const { channel } = this;
    if (channel.closed) this.end();
    else if (channel.congested) channel.whenDrained(this.#readNext);
    else channel.resume();
  };

  /** Runs a login under the limits for a stranger. A failure ends the connection. */
  async #logIn(login: () => Promise<void>): Promise<void> {
    const { reader } = this.channel;
    const { handshakeTimeoutMs, maxPacketBytes } = this.reception.limits;
    const timer = setTimeout(() => this.#refuse(handshakeTimedOut(handshakeTimeoutMs)), handshakeTimeoutMs);
    reader.maxBytes = MAX_LOGIN_PACKET_BYTES;
    reader.skipsOversized = false;
    try {
      await login();
      reader.maxBytes = maxPacketBytes;
      reader.skipsOversized = true;
      this.#readNext();
    } catch (error) {
      const clientLeft = this.channel.closed && !(error instanceof SqlError);
      if (clientLeft) this.end();
      else this.#refuse(error);
    } finally {
      clearTimeout(timer);
    }
  }

  #changeUser({ introduction, collationId }: Session, reader: PayloadReader): void {
    const login = decodeChangeUser(reader, introduction.capabilities, collationId);
    // Clients disagree on which nonce this proof answers, so those that can be challenged anew are.
    const nonce = introduction.capabilities & Capability.PLUGIN_AUTH ? undefined : introduction.nonce;
    this.#closeSession();
    const closed = this.#changing;
    this.#changing = this.#logIn(() => closed.then(() => this.#openSession(introduction, login, nonce)));
  }

  async #openSession(introduction: Introduction, login: Login, nonce: Buffer | undefined): Promise<void> {
    const { channel, peer, reception } = this;
    const { capabilities } = introduction;
    const user = await reception.authenticator.authenticate({ channel, host: peer.host, login, nonce });
    const client = {
      ...peer,
      user,
      database: login.database || undefined,
      collationId: login.collationId,
      program: login.program,
      foundRows: (capabilities & Capability.FOUND_ROWS) !== 0,
      multiStatements: (capabilities & Capability.MULTI_STATEMENTS) !== 0,
      localFiles: (capabilities & Capability.LOCAL_FILES) !== 0,
      ignoreSpace: (capabilities & Capability.IGNORE_SPACE) !== 0,
      tls: channel.tls,
      isSending: () => channel.sending,
      disconnect: () => this.end(),
    };
    const reply = new Reply(channel, capabilities, this.#readNext);
    const handler = await reception.door.openSession(client, reply);
    if (this.#ending) return this.#closeHandler(handler);
    const { statistics } = reception;
    const commands = new Commands({ handler, reply, statements: this.#statements, client, statistics });
    this.#session = { introduction, collationId: login.collationId, handler, reply, commands };
    reply.welcome(handler.status, handler.loginChanges());
  }

  #closeSession(): void {
    const session = this.#session;
    if (!session) return;
    this.#session = undefined;
    session.reply.abandon();
    this.#statements.clear();
    this.#changing = this.#closeHandler(session.handler);
  }

  async #closeHandler(handler: CommandHandler): Promise<void> {
    try {
      await handler.close();
    } catch (error) {
      this.reception.logger.error({ err: error, ...this.peer }, 'A session failed to close');
    }
  }

  #refuse(error: unknown): void {
    if (this.#ending) return;
    const { logger } = this.reception;
    if (error instanceof SqlError) logger.debug({ ...this.peer, code: error.code }, error.message);
    else logger.error({ err: error, ...this.peer }, 'A connection failed');
    writeError(this.channel.out.begin(), refusalPacket(error));
    this.channel.out.end();
    this.end();
  }
}
