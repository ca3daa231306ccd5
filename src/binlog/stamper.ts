import { escapeId } from 'mysql2/promise';
import type { Logger } from 'pino';
import type { DataNode } from '../nodes/data-node.js';
import type { NodeRequest } from '../nodes/request.js';
import { ColumnType } from '../protocol/constants.js';
import type { StampClock, StampFormat } from './stamp.js';

const MAX_PARAMETERS = 0xffff;
const PULSE_MS = 1000;
/** Covers the stamps drawn between a run's last pulse and its end. */
const RESTART_MARGIN_MS = 3 * PULSE_MS;

function beatTable(node: DataNode): string {
  return `${escapeId(node.nodeSchema, true)}.binlog_beats`;
}

/** Puts timestamps into the nodes' logs: with every write, and as a write of their own where a node is quiet. */
export class Stamper {
  readonly #latestBeats = new Map<DataNode, { readonly stamp: bigint; readonly sentAt: number; pending: boolean }>();
  readonly #pulse = setInterval(() => this.#recordClock(), PULSE_MS).unref();
  #stamped = false;

  private constructor(
    private readonly nodes: readonly DataNode[],
    private readonly clock: StampClock,
    private readonly format: StampFormat,
    private readonly logger: Logger,
  ) {}

  /** Sets the clock past every stamp of earlier runs, even if the wall clock has been set back since. */
  static async start(
    nodes: readonly DataNode[],
    clock: StampClock,
    format: StampFormat,
    logger: Logger,
  ): Promise<Stamper> {
    await Promise.all(
      nodes.map(async (node) => {
        const table = beatTable(node);
        await node.control(
          `CREATE TABLE IF NOT EXISTS ${table} (id TINYINT PRIMARY KEY, stamp BIGINT UNSIGNED NOT NULL) ENGINE = InnoDB`,
        );
        await node.control(`INSERT IGNORE INTO ${table} VALUES (1, 0)`);
        const [row] = await node.control<{ stamp: string }>(`SELECT stamp FROM ${table}`);
        clock.observe(BigInt(row?.stamp ?? 0), RESTART_MARGIN_MS);
      }),
    );
    const stamper = new Stamper(nodes, clock, format, logger);
    await Promise.all(nodes.map((node) => stamper.#send(node)));
    return stamper;
  }

  /** For a statement that is about to be sent. */
  comment(): string {
    return this.format.comment(this.#next());
  }

  stamp(request: NodeRequest): NodeRequest {
    const { sql, parameters, once } = request;
    if (!parameters || once || parameters.length === MAX_PARAMETERS || this.nodes[0]?.flavor !== 'mariadb') {
      // No two such texts are the same, so none is worth keeping prepared.
      return { ...request, sql: this.comment() + sql, once: true };
    }
    const value = Buffer.allocUnsafe(8);
    value.writeBigUInt64LE(this.#next());
    const stamp = { type: ColumnType.LONGLONG, unsigned: true, value };
    return { ...request, sql: this.format.withParameter + sql, parameters: [stamp, ...parameters] };
  }

  /** Makes the node log a timestamp of at least `stamp`, unless it has just been told to. */
  beat(nodeId: string, stamp: bigint): void {
    const node = this.nodes.find(({ id }) => id === nodeId);
    if (!node?.healthy) return;
    const latest = this.#latestBeats.get(node);
    if (latest && latest.stamp >= stamp && performance.now() - latest.sentAt < PULSE_MS) return;
    if (latest?.pending) return;
    this.clock.observe(stamp);
    void this.#send(node);
  }

  stop(): void {
    clearInterval(this.#pulse);
  }

  #next(): bigint {
    this.#stamped = true;
    return this.clock.next();
  }

  #recordClock(): void {
    const node = this.#stamped && this.nodes.find(({ healthy }) => healthy);
    if (!node) return;
    this.#stamped = false;
    this.beat(node.id, this.clock.next());
  }

  async #send(node: DataNode): Promise<void> {
    const beat = { stamp: this.clock.next(), sentAt: performance.now(), pending: true };
    this.#latestBeats.set(node, beat);
    try {
      await node.control(`${this.format.comment(beat.stamp)}UPDATE ${beatTable(node)} SET stamp = ${beat.stamp}`);
    } catch (error) {
      this.logger.debug({ err: error, node: node.id }, 'Could not write a binlog heartbeat');
    } finally {
      beat.pending = false;
    }
  }
}
