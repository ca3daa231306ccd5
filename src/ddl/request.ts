import { findCharset, UTF8MB4 } from '../charset/charset.js';
import type { Settings } from '../nodes/request.js';
import type { ParseOptions } from '../sql/parse.js';
import { parseSqlMode } from '../sql/sql-mode.js';

/** The session variables that bear on what a DDL statement does. */
const RELEVANT_SETTINGS: ReadonlySet<string> = new Set([
  ...['character_set_client', 'character_set_connection', 'collation_connection', 'lc_messages'],
  ...['sql_mode', 'time_zone', 'timestamp', 'explicit_defaults_for_timestamp', 'sql_require_primary_key'],
  ...['foreign_key_checks', 'check_constraint_checks', 'innodb_strict_mode', 'lock_wait_timeout', 'sql_notes'],
]);

export const DDL_PARAMETERS = [
  'ENABLE_ASYNC_DDL',
  'PURE_ASYNC_DDL_MODE',
  'MAX_TABLE_PARTITIONS_PER_DB',
  'ENABLE_RANDOM_PHY_TABLE_NAME',
] as const;

export type DdlParameter = (typeof DDL_PARAMETERS)[number];

/** All that a DDL statement takes from its session. A queued job keeps it as JSON. */
export interface DdlSession {
  readonly database?: string;
  readonly charset: string;
  readonly sqlMode: string;
  readonly versionId: number;
  readonly settings: Readonly<Record<string, string>>;
  readonly parameters: Readonly<Partial<Record<DdlParameter, string>>>;
}

export function relevantSettings(settings: Settings): Record<string, string> {
  return Object.fromEntries([...settings].filter(([name]) => RELEVANT_SETTINGS.has(name)));
}

export function parseOptionsOf({ charset, sqlMode, versionId }: DdlSession): ParseOptions {
  return { charset: findCharset(charset) ?? UTF8MB4, mode: parseSqlMode(sqlMode), versionId };
}

export function isOn(value: string | undefined, byDefault: boolean): boolean {
  if (value === undefined) return byDefault;
  return /^(true|on)$/i.test(value) || Number(value) > 0;
}
