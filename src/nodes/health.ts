import { setTimeout as sleep } from 'node:timers/promises';
import type { Channel } from '../protocol/channel.js';
import { Command } from '../protocol/constants.js';
import { dial, readReply } from './dial.js';
import { NodeError, NodeUnavailableError } from './errors.js';
import type { NodeOptions } from './node-options.js';

const LONGEST_PERIOD_MS = 250;
const RETRY_MS = 100;
const SUSPECT_AFTER_MS = 1000;
/** These say that this process is out of sockets, and nothing about the node. */
const LOCAL_SHORTAGES = ['EMFILE', 'ENFILE', 'EADDRNOTAVAIL'];

export interface HealthListener {
  down(error: NodeUnavailableError): void;
  up(): void;
}

/** Pings a node on a connection of its own, and reports each change between up and down. */
export class HealthCheck {
  healthy = true;
  readonly #stopping = new AbortController();
  readonly #periodMs: number;
  readonly #clock: NodeJS.Timeout;
  #channel: Channel | undefined;
  /** Counted in ticks, so that a stall of this process does not pass for the node's silence. */
  #silentMs = 0;

  constructor(
    private readonly node: NodeOptions,
    private readonly timeoutMs: number,
    private readonly listener: HealthListener,
  ) {
    this.#periodMs = Math.min(LONGEST_PERIOD_MS, timeoutMs / 5);
    this.#clock = setInterval(() => this.#tick(), this.#periodMs);
    void this.#run();
  }

  get responsive(): boolean {
    return this.healthy && this.#silentMs < SUSPECT_AFTER_MS;
  }

  stop(): void {
    this.#stopping.abort();
    clearInterval(this.#clock);
    this.#channel?.quit();
  }

  async #run(): Promise<void> {
    const { signal } = this.#stopping;
    while (!signal.aborted) {
      try {
        this.#channel = (await dial(this.node, { timeoutMs: 2 * this.timeoutMs, signal })).channel;
        await this.#pingUntilLost(this.#channel);
      } catch (error) {
        if (!signal.aborted && error instanceof NodeUnavailableError) this.#judge(error);
      }
      await sleep(RETRY_MS, undefined, { ref: false });
    }
  }

  /** Losing this connection proves nothing: the attempt to replace it does. */
  async #pingUntilLost(channel: Channel): Promise<void> {
    try {
      while (!this.#stopping.signal.aborted) {
        channel.out.command(Command.PING).end();
        channel.flush();
        await readReply(channel);
        this.#heard();
        await sleep(this.#periodMs, undefined, { signal: this.#stopping.signal });
      }
    } catch {
      return;
    } finally {
      channel.destroy();
    }
  }

  #judge(error: NodeUnavailableError): void {
    const { cause } = error;
    // A node that refuses a login, perhaps because it is full, still serves the connections that it has.
    if (cause instanceof NodeError) this.#heard();
    else if (LOCAL_SHORTAGES.includes((cause as NodeJS.ErrnoException).code ?? '')) this.#silentMs = 0;
    else this.#fail(error);
  }

  #tick(): void {
    this.#silentMs += this.#periodMs;
    if (this.#silentMs <= this.timeoutMs) return;
    this.#silentMs = 0;
    this.#channel?.destroy();
    this.#fail(new NodeUnavailableError(this.node.id, `no answer for ${this.timeoutMs} ms`));
  }

  #heard(): void {
    this.#silentMs = 0;
    if (this.healthy || this.#stopping.signal.aborted) return;
    this.healthy = true;
    this.listener.up();
  }

  #fail(error: NodeUnavailableError): void {
    if (!this.healthy) return;
    this.healthy = false;
    this.listener.down(error);
  }
}
