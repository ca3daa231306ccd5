import { connect, type NetConnectOpts, type OnReadOpts, Socket, type SocketConstructorOpts } from 'node:net';
import { TLSSocket } from 'node:tls';
import { Command } from './constants.js';
import { PacketReader, type PacketReceiver } from './packet-reader.js';
import { PacketWriter } from './packet-writer.js';
import { copyOf } from './payload-writer.js';

/** How much a paused channel takes in before it stops reading its socket. */
const MAX_BACKLOG_BYTES = 256 * 1024;
const MAX_BACKLOG_CHUNKS = 1024;
const CONGESTION_BYTES = 256 * 1024;
const KEEP_ALIVE_MS = 30_000;
/** How long a closing channel discards input, so that a reset does not overtake its last packet. */
const LINGER_MS = 2000;

/** Every connection without TLS reads into this buffer, and is done with it before the next read. */
const sharedInput = Buffer.allocUnsafeSlow(256 * 1024);

/**
 * The channels that write at the end of this turn of the event loop. A write wakes its receiver, which may take the core
 * and its caches, so all input is dealt with first.
 */
let unflushed: Channel[] = [];

interface Handle {
  readonly fd?: number;
}

export interface Traffic {
  receivedBytes: number;
  sentBytes: number;
}

export interface ChannelOwner extends PacketReceiver {
  /** The input broke the framing rules, or `packet` threw. Nothing more is delivered. */
  broken(error: unknown): void;
  /** The socket has closed. Called once. */
  disconnected(cause: Error): void;
}

/** A socket that carries packets, with flow control in both directions. It starts paused. */
export class Channel {
  readonly out = new PacketWriter();
  readonly reader: PacketReader;
  /** The peer is not keeping up with what was flushed. */
  congested = false;
  encrypted = false;
  /** Where it counts its bytes. */
  traffic: Traffic | undefined;

  private owner: ChannelOwner | undefined;
  private awaited: { resolve(payload: Buffer): void; reject(error: unknown): void } | undefined;
  private readonly backlog: Buffer[] = [];
  private backlogBytes = 0;
  private throttled = false;
  private flushWanted = false;
  private consuming = false;
  private deaf = false;
  private failure: Error | undefined;
  private gone = false;
  private handle: Handle | undefined;
  private descriptor = -1;
  private drainCallbacks: (() => void)[] = [];

  constructor(private socket: Socket) {
    this.reader = new PacketReader(this.awaitedReceiver);
    this.reader.paused = true;
    socket.setNoDelay(true).setKeepAlive(true, KEEP_ALIVE_MS);
    this.watch(socket);
  }

  static connect(target: NetConnectOpts): Channel {
    return Channel.sharingInput((onread) => connect({ ...target, onread }));
  }

  /**
   * Takes over a socket that was accepted with `pauseOnConnect`. Node offers `onread` only when a socket is made, and
   * without it allocates 64 KB for every read, so the handle moves to a new socket where the runtime shows one.
   */
  static accept(accepted: Socket & { _handle?: unknown }): Channel {
    const handle = accepted._handle;
    if (!handle) return new Channel(accepted.resume());
    accepted._handle = null;
    accepted.destroy();
    return Channel.sharingInput((onread) => new Socket({ handle, onread } as SocketConstructorOpts));
  }

  private static sharingInput(open: (onread: OnReadOpts) => Socket): Channel {
    const callback = (length: number): boolean => {
      channel.receive(sharedInput, length);
      return true;
    };
    const channel: Channel = new Channel(open({ buffer: sharedInput, callback }));
    return channel;
  }

  private static flushAll(): void {
    const channels = unflushed;
    unflushed = [];
    for (const channel of channels) if (channel.flushWanted) channel.flush();
  }

  get closed(): boolean {
    return this.deaf;
  }

  /** Some of what was written has yet to reach the operating system. */
  get sending(): boolean {
    return this.out.length > 0 || this.socket.writableLength > 0;
  }

  get tls(): { readonly cipher: string; readonly version: string } | undefined {
    const { socket } = this;
    if (!(socket instanceof TLSSocket) || socket.destroyed) return undefined;
    return { cipher: socket.getCipher().name, version: socket.getProtocol() ?? '' };
  }

  /** Names who gets the packets that `read` does not take. */
  attach(owner: ChannelOwner): void {
    this.owner = owner;
    this.reader.receiver = owner;
  }

  /** Takes one packet, leaves the channel paused and numbers the next packet written as its answer. */
  read(): Promise<Buffer> {
    if (this.closed) return Promise.reject(this.cause());
    return new Promise((resolve, reject) => {
      this.awaited = { resolve, reject };
      this.reader.receiver = this.awaitedReceiver;
      this.resume();
    });
  }

  /** Numbers the next packet written as the answer to the latest one read. */
  answerNext(): void {
    this.out.sequence = (this.reader.lastSequence + 1) & 0xff;
  }

  send(payload: Buffer): void {
    this.out.packet(payload);
    this.flush();
  }

  /** Flushes at the end of this turn of the event loop, so that all that the turn leads to goes out together. */
  flushSoon(): void {
    if (this.flushWanted) return;
    this.flushWanted = true;
    if (unflushed.push(this) === 1) setImmediate(Channel.flushAll);
  }

  flush(): void {
    const { out, socket } = this;
    this.flushWanted = false;
    if (out.length === 0) return;
    if (!socket.writable) {
      out.clear(true);
      return;
    }
    if (this.traffic) this.traffic.sentBytes += out.length;
    const waits = this.encrypted || socket.writableLength > 0;
    const sent = waits ? 0 : this.writeAtOnce();
    if (sent === out.length) {
      out.clear(true);
      return;
    }
    // A write that is certain to wait gets a copy of its own size, rather than pin a large buffer.
    socket.write(waits ? Buffer.from(out.written()) : out.written().subarray(sent));
    const unsent = socket.writableLength;
    out.clear(waits || unsent === 0);
    if (unsent >= CONGESTION_BYTES) this.congested = true;
  }

  /** Calls back once the channel is not congested, or has closed; never before returning. */
  whenDrained(callback: () => void): void {
    if (this.congested) this.drainCallbacks.push(callback);
    else queueMicrotask(callback);
  }

  pause(): void {
    this.reader.paused = true;
  }

  /** Never delivers a packet before returning. */
  resume(): void {
    if (this.deaf || !this.reader.paused) return;
    this.reader.paused = false;
    if (!this.consuming && this.backlog.length > 0) queueMicrotask(this.consumeBacklog);
  }

  /** Continues over TLS. Input that was read ahead belongs to the TLS handshake, and is never taken for packets. */
  secure(wrap: (socket: Socket) => TLSSocket): TLSSocket {
    const plain = this.socket;
    plain.pause().off('data', this.receiveChunk);
    if (this.backlog.length > 0) plain.unshift(Buffer.concat(this.backlog.splice(0)));
    this.backlogBytes = 0;
    this.throttled = false;
    const secured = wrap(plain);
    this.socket = secured;
    this.encrypted = true;
    this.watch(secured);
    return secured;
  }

  /** Sends what was written, then closes. */
  end(): void {
    this.flush();
    this.stopInput();
    const linger = setTimeout(() => this.socket.destroy(), LINGER_MS).unref();
    this.socket.once('close', () => clearTimeout(linger));
    this.socket.end().resume();
  }

  /** Leaves a server at once, in the way that keeps an aborted connection out of its log. */
  quit(): void {
    this.out.command(Command.QUIT).end();
    this.flush();
    this.destroy();
  }

  destroy(cause?: Error): void {
    this.failure ??= cause;
    this.stopInput();
    this.socket.destroy();
  }

  /** Saves the stream's bookkeeping. Returns the bytes taken, and leaves a full or broken socket to the stream. */
  private writeAtOnce(): number {
    const { connecting, _handle: handle } = this.socket as Socket & { _handle?: Handle | null };
    // A socket lets go of its handle as it closes the descriptor, which another may then get.
    if (connecting || !handle) return 0;
    if (handle !== this.handle) [this.handle, this.descriptor] = [handle, handle.fd ?? -1];
    if (this.descriptor < 0) return 0;
    try {
      return this.out.writeTo(this.descriptor);
    } catch {
      return 0;
    }
  }

  private watch(socket: Socket): void {
    socket.on('data', this.receiveChunk);
    socket.on('drain', () => this.drained());
    socket.on('error', (error) => this.destroy(error));
    socket.on('close', () => this.disconnect());
  }

  private readonly receiveChunk = (chunk: Buffer): void => this.receive(chunk, chunk.length);

  private receive(chunk: Buffer, length: number): void {
    if (this.traffic) this.traffic.receivedBytes += length;
    const reached = this.backlog.length === 0 ? this.consume(chunk, length) : 0;
    if (reached === length || this.deaf) return;
    this.backlog.push(copyOf(chunk, reached, length));
    this.backlogBytes += length - reached;
    if (this.backlogBytes > MAX_BACKLOG_BYTES || this.backlog.length > MAX_BACKLOG_CHUNKS) {
      this.throttled = true;
      this.socket.pause();
    }
  }

  private readonly consumeBacklog = (): void => {
    for (let chunk = this.backlog[0]; chunk !== undefined; chunk = this.backlog[0]) {
      const reached = this.consume(chunk, chunk.length);
      if (this.deaf) return;
      this.backlogBytes -= reached;
      if (reached < chunk.length) {
        this.backlog[0] = chunk.subarray(reached);
        return;
      }
      this.backlog.shift();
    }
    if (this.throttled) this.socket.resume();
    this.throttled = false;
  };

  private consume(chunk: Buffer, length: number): number {
    this.consuming = true;
    try {
      return this.reader.consume(chunk, 0, length);
    } catch (error) {
      this.stopInput();
      if (this.awaited === undefined) this.owner?.broken(error);
      else this.rejectRead(error);
      return length;
    } finally {
      this.consuming = false;
    }
  }

  private readonly awaitedReceiver: PacketReceiver = {
    packet: (buffer, start, end) => {
      this.pause();
      this.answerNext();
      if (this.owner !== undefined) this.reader.receiver = this.owner;
      this.awaited?.resolve(copyOf(buffer, start, end));
      this.awaited = undefined;
    },
  };

  private rejectRead(error: unknown): void {
    this.answerNext();
    this.awaited?.reject(error);
    this.awaited = undefined;
  }

  private stopInput(): void {
    this.deaf = true;
    this.reader.paused = true;
    this.backlog.length = 0;
  }

  private drained(): void {
    this.congested = false;
    const callbacks = this.drainCallbacks;
    if (callbacks.length === 0) return;
    this.drainCallbacks = [];
    for (const callback of callbacks) callback();
  }

  private disconnect(): void {
    if (this.gone) return;
    this.gone = true;
    this.stopInput();
    this.rejectRead(this.cause());
    this.owner?.disconnected(this.cause());
    this.drained();
  }

  private cause(): Error {
    return this.failure ?? new Error('the connection was closed');
  }
}
