import { unsupported } from '../../errors/sql-error.js';
import type { Policy } from '../../transaction/session-transaction.js';
import type { Session } from '../session/session.js';
import { asAmount, asChoice, asSwitch, wrongValue } from './conversions.js';
import type { OwnedVariable } from './owned-variables.js';
import { DEFAULT_IDLE_SECONDS } from './system-variables.js';
import type { Value } from './value.js';

const ISOLATION_LEVELS = ['READ UNCOMMITTED', 'READ COMMITTED', 'REPEATABLE READ', 'SERIALIZABLE'] as const;
const NO_SELECT_LIMIT = 2n ** 64n - 1n;
const TRACKED_BY_DEFAULT = 'autocommit,character_set_client,character_set_connection,character_set_results,time_zone';
const XA_ALIASES = ['XA', '2PC', 'FLEXIBLE', 'BEST_EFFORT'];
const WEAKER_POLICIES = /^(FREE|ALLOW_READ(_CROSS_DB)?|NO_TRANSACTION|ARCHIVE|IGNORE_BINLOG_TRANSACTION)$/;

const isolation: OwnedVariable = {
  initial: 'REPEATABLE-READ',
  read: ({ transaction }) => transaction.sessionMode.isolation.replace(' ', '-'),
  prepare({ transaction }, value, name, nextOnly) {
    const level = value ? asChoice(name, value, ISOLATION_LEVELS) : 'REPEATABLE READ';
    return () => {
      if (nextOnly) transaction.setNextMode({ isolation: level });
      else transaction.setSessionMode({ isolation: level });
    };
  },
};

const readOnly: OwnedVariable = {
  initial: false,
  read: ({ transaction }) => transaction.sessionMode.readOnly,
  prepare({ transaction }, value, name, nextOnly) {
    const on = value ? asSwitch(name, value) : false;
    return () => {
      if (nextOnly) transaction.setNextMode({ readOnly: on });
      else transaction.setSessionMode({ readOnly: on });
    };
  },
};

export function policyNamed(name: string): Policy | undefined {
  if (WEAKER_POLICIES.test(name)) throw unsupported(`the transaction policy ${name}`);
  return name === 'TSO' ? name : XA_ALIASES.includes(name) ? 'XA' : undefined;
}

const policy: OwnedVariable = {
  initial: 'TSO',
  read: ({ transaction }) => transaction.policy,
  prepare({ transaction }, value, name) {
    const chosen = policyNamed(value ? (value.text?.toUpperCase() ?? '') : 'TSO');
    if (value && !chosen) throw wrongValue(name, value);
    return () => {
      transaction.policy = chosen ?? 'TSO';
    };
  },
};

const lastInsertId: OwnedVariable = {
  read: ({ diagnostics }) => diagnostics.lastInsertId,
  prepare({ diagnostics }, value, name) {
    const id = value ? wholeAmount(name, value) : 0n;
    return () => {
      diagnostics.lastInsertId = id;
    };
  },
};

function wholeAmount(name: string, value: Value): bigint {
  return asAmount(name, value) > 0 ? BigInt(/^\d+/.exec(value.text ?? '')?.[0] ?? 0) : 0n;
}

/** Keeps the value under its name. Its type is that of `initial`. */
function kept(
  name: string,
  initial: string | number | boolean,
  changed?: (session: Session) => void,
): [string, OwnedVariable] {
  const convert = (value: Value): string | number => {
    if (typeof initial === 'string') return value.text ?? '';
    return typeof initial === 'number' ? asAmount(name, value) : Number(asSwitch(name, value));
  };
  const variable: OwnedVariable = {
    initial,
    read({ variables }) {
      const value = variables.own.get(name) ?? initial;
      return typeof initial === 'boolean' ? Boolean(value) : value;
    },
    prepare(session, value) {
      const converted = value && convert(value);
      return () => {
        if (converted === undefined) session.variables.own.delete(name);
        else session.variables.own.set(name, converted);
        changed?.(session);
      };
    },
  };
  return [name, variable];
}

function applyTimeLimits({ variables, instance }: Session): void {
  const amount = (name: string): number => Number(variables.own.get(name) ?? 0);
  variables.statementLimitMs =
    amount('max_statement_time') * 1000 ||
    amount('max_execution_time') ||
    amount('socket_timeout') ||
    instance.limits.statementTimeoutMs;
  variables.transactionLimitMs = amount('drds_transaction_timeout');
  variables.idleLimitMs = (amount('wait_timeout') || DEFAULT_IDLE_SECONDS) * 1000;
}

/** Accepts only the value that it has. */
function fixed(on: boolean): OwnedVariable {
  return {
    read: () => on,
    prepare(_, value, name) {
      if (value && asSwitch(name, value) !== on) throw unsupported(`${name} = ${value.text}`);
      return () => {};
    },
  };
}

/** The variables that steer Floe itself. */
export const SESSION_CONTROLS: Readonly<Record<string, OwnedVariable>> = {
  autocommit: {
    initial: true,
    read: ({ transaction }) => transaction.autocommit,
    prepare({ transaction }, value, name) {
      const on = value ? asSwitch(name, value) : true;
      return () => transaction.setAutocommit(on);
    },
  },
  transaction_isolation: isolation,
  tx_isolation: isolation,
  transaction_read_only: readOnly,
  tx_read_only: readOnly,
  drds_transaction_policy: policy,
  transaction_policy: policy,
  'trans.policy': policy,
  last_insert_id: lastInsertId,
  identity: lastInsertId,
  sql_select_limit: {
    initial: NO_SELECT_LIMIT,
    read: ({ variables }) => variables.selectLimit ?? NO_SELECT_LIMIT,
    prepare({ variables }, value, name) {
      const limit = value ? wholeAmount(name, value) : NO_SELECT_LIMIT;
      return () => {
        variables.selectLimit = limit < NO_SELECT_LIMIT ? limit : undefined;
      };
    },
  },
  sql_auto_is_null: fixed(false),
  ...Object.fromEntries([
    kept('max_statement_time', 0, applyTimeLimits),
    kept('max_execution_time', 0, applyTimeLimits),
    kept('socket_timeout', 0, applyTimeLimits),
    kept('drds_transaction_timeout', 0, applyTimeLimits),
    kept('wait_timeout', DEFAULT_IDLE_SECONDS, applyTimeLimits),
    kept('session_track_schema', true),
    kept('session_track_system_variables', TRACKED_BY_DEFAULT),
    // PolarDB-X's parameters, which `parameterOf` reads.
    kept('pure_async_ddl_mode', false),
    kept('enable_async_ddl', true),
    kept('enable_random_phy_table_name', true),
    kept('forbid_execute_dml_all', false),
    kept('max_table_partitions_per_db', 128),
    // Drivers and dump files set these, and they have no effect on a statement's result.
    kept('interactive_timeout', DEFAULT_IDLE_SECONDS),
    kept('net_read_timeout', 30),
    kept('net_write_timeout', 60),
    kept('long_query_time', 10),
    kept('information_schema_stats_expiry', 0),
    kept('query_cache_type', 'OFF'),
    kept('session_track_state_change', false),
    kept('session_track_transaction_info', 'OFF'),
    kept('sql_quote_show_create', true),
    kept('sql_log_off', false),
    kept('sql_warnings', false),
    kept('profiling', false),
  ]),
};
