import { findCharset } from '../../charset/charset.js';
import { unsupported } from '../../errors/sql-error.js';
import type { Instance } from '../instance.js';
import type { ClientInfo } from '../wire/handler.js';
import { charsetSettings } from './character-sets.js';
import type { Environment } from './environment.js';

export const DEFAULT_IDLE_SECONDS = 28_800;

/** A session's `@@variables`: the settings that go to the nodes with each statement, and those that stay in Floe. */
export class SystemVariables {
  environment: Environment;
  /** By lower-case name: the values of Floe's own variables that the session has set. */
  readonly own = new Map<string, string | number>();
  /** Undefined for no limit. */
  selectLimit: bigint | undefined;
  statementLimitMs: number;
  /** 0 for none. */
  transactionLimitMs = 0;
  idleLimitMs = DEFAULT_IDLE_SECONDS * 1000;

  constructor(
    private readonly instance: Instance,
    client: ClientInfo,
  ) {
    const [node] = instance.nodes;
    // Like a server, Floe takes its default for a collation that it does not know.
    const { charset, name } = node.collationById(client.collationId) ?? { charset: 'utf8mb4', name: undefined };
    if (!findCharset(charset)) throw unsupported(`the client character set ${charset}`);
    const settings = charsetSettings(node, charset, name);
    if (client.ignoreSpace)
      settings.push(['sql_mode', `'${['IGNORE_SPACE', node.defaults.get('sql_mode')].filter(Boolean).join(',')}'`]);
    this.environment = instance.environments.of(new Map(settings));
    this.statementLimitMs = instance.limits.statementTimeoutMs;
  }

  /** An undefined literal stands for the nodes' default. */
  change(changes: Iterable<readonly [name: string, literal: string | undefined]>): void {
    const settings = new Map(this.environment.settings);
    for (const [name, literal] of changes) {
      if (literal === undefined) settings.delete(name);
      else settings.set(name, literal);
    }
    this.environment = this.instance.environments.of(settings);
  }
}
