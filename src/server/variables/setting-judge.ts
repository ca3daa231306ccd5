import { isAscii } from '../../charset/charset.js';
import { settingOn } from '../../dialect/variables.js';
import { SqlError, unsupported, type Warning } from '../../errors/sql-error.js';
import type { DataNode } from '../../nodes/data-node.js';
import type { Environment } from './environment.js';
import { textLiteral, type Value } from './value.js';

/** A setting as the node holds it. */
export interface Verdict {
  readonly literal: string;
  readonly warnings: readonly Warning[];
}

const NODE_SETTINGS = new RegExp(
  `^(${`
  auto_increment_(increment|offset) big_tables block_encryption_mode bulk_insert_buffer_size check_constraint_checks
  cte_max_recursion_depth default_regex_flags default_week_format div_precision_increment eq_range_index_dive_limit
  explicit_defaults_for_timestamp foreign_key_checks group_concat_max_len in_predicate_conversion_threshold
  innodb_(lock_wait_timeout|strict_mode) join_(buffer_size|cache_level) lc_(messages|time_names) lock_wait_timeout
  max_(error_count|heap_table_size|join_size|length_for_sort_data|recursive_iterations|seeks_for_key|sort_length)
  optimizer_(prune_level|search_depth|switch|use_condition_selectivity) read_(rnd_)?buffer_size sort_buffer_size
  sql_(big_selects|buffer_result|mode|notes|safe_updates) time_zone timestamp tmp_table_size unique_checks`
    .trim()
    .split(/\s+/)
    .join('|')})$`,
);

/** Under these a node would read statements differently from Floe. */
const REFUSED_MODES = /\b(ORACLE|MSSQL|EMPTY_STRING_IS_NULL)\b/;
const MAX_REMEMBERED = 1000;
const MAX_REMEMBERED_BYTES = 4096;

/** The variables that change only what a session's own statements do, and so may follow it to the nodes. */
export function isNodeSetting(name: string): boolean {
  return NODE_SETTINGS.test(name);
}

/** Lets a node check a new value, so that errors, rounding and spelling are a server's own. */
export class SettingJudge {
  readonly #verdicts = new Map<string, Verdict>();

  async judge(node: DataNode, name: string, value: Value, { settings, parseOptions }: Environment): Promise<Verdict> {
    const given =
      value.isNumber || value.text === null ? (value.text ?? 'NULL') : textLiteral(settingOn(node, name, value.text));
    // The mode decides between an error and a warning, and a new optimizer_switch is merged into the old.
    const merged = name === 'optimizer_switch' && settings.has(name) ? [`${name} = ${settings.get(name)}`] : [];
    const steps = [`sql_mode = '${parseOptions.mode.text}'`, ...merged, `${name} = ${given}`];
    const key = steps.join();
    let verdict = this.#verdicts.get(key);
    if (!verdict) {
      verdict = await tryOn(node, name, steps);
      if (this.#verdicts.size >= MAX_REMEMBERED) this.#verdicts.clear();
      if (key.length <= MAX_REMEMBERED_BYTES) this.#verdicts.set(key, verdict);
    }
    const refused = name === 'sql_mode' ? REFUSED_MODES.exec(verdict.literal) : undefined;
    if (refused) throw unsupported(`sql_mode ${refused[0]}`);
    return verdict;
  }
}

function rethrowRefusal(error: unknown): never {
  const { errno, sqlState, sqlMessage } = error as { errno: number; sqlState?: string; sqlMessage?: string };
  throw sqlState && sqlMessage ? new SqlError(errno, sqlState, sqlMessage) : error;
}

function tryOn(node: DataNode, name: string, steps: readonly string[]): Promise<Verdict> {
  return node.withControl(async (connection) => {
    const rowsOf = async <Row>(sql: string): Promise<Row[]> => (await connection.query(sql))[0] as Row[];
    for (const step of steps) await connection.query(`SET SESSION ${step}`).catch(rethrowRefusal);
    const warnings = await rowsOf<{ Level: Warning['level']; Code: number; Message: string }>('SHOW WARNINGS');
    const [row] = await rowsOf<{ text: string }>(`SELECT CAST(@@SESSION.${name} AS CHAR) AS text`);
    if (!row || !isAscii(row.text) || /['\\]/.test(row.text)) throw unsupported(`this value of ${name}`);
    return {
      literal: /^-?[\d.]+$/.test(row.text) ? row.text : `'${row.text}'`,
      warnings: warnings.map(({ Level, Code, Message }) => ({ level: Level, code: Number(Code), message: Message })),
    };
  });
}
