import type { DialectTarget } from './target.js';

/** The name under which the nodes know one of MySQL 8's system variables. */
export function variableOn({ flavor }: DialectTarget, name: string): string {
  return flavor === 'mariadb' && name === 'cte_max_recursion_depth' ? 'max_recursive_iterations' : name;
}

/** A variable's value as the nodes take it. */
export function settingOn({ flavor }: DialectTarget, name: string, value: string): string {
  // A node knows no zone by name unless its time zone tables are loaded.
  if (name === 'time_zone' && value.toUpperCase() === 'UTC') return '+00:00';
  if (flavor === 'mysql' || name !== 'sql_mode') return value;
  // MariaDB truncates fractions of a second without being told to.
  return value
    .split(',')
    .filter((mode) => mode.toUpperCase() !== 'TIME_TRUNCATE_FRACTIONAL')
    .join(',');
}
